-- The rules `regrant` and `failed-withdrawal`. It leaves out the other four, the groups and the wording.
WITH events AS MATERIALIZED (
    SELECT id, time, data.subject, data.username, data.consent_id, data.purpose_id, data.attribute_id,
        data.accesstype_id, data.result = 'success' AS has_succeeded, data.performedby_type = 'user' AS is_by_user,
        data.action = 'deleted' OR data.consent_state IN (2, 4) AS withdraws,
        data.action <> 'deleted' AND data.consent_state IN (1, 3) AS grants,
        data.action = 'deleted' AND data.consent_state NOT IN (1, 3) AS deletes_a_refusal,
        data.action = 'created' AS is_creation
    FROM DUMP
), answers AS (
    SELECT *, lag(withdraws) OVER use AS follows_a_withdrawal,
        last_value(CASE WHEN is_by_user THEN withdraws END IGNORE NULLS) OVER use AS user_has_refused
    FROM events
    WHERE has_succeeded AND (withdraws OR grants) AND NOT (is_by_user AND deletes_a_refusal)
    WINDOW use AS (PARTITION BY subject, purpose_id, attribute_id, accesstype_id ORDER BY time)
)
SELECT 'regrant' AS rule, username, purpose_id, time, [id] AS event_ids
FROM answers
WHERE grants AND NOT is_by_user AND user_has_refused AND follows_a_withdrawal
UNION ALL
SELECT 'failed-withdrawal', any_value(username), any_value(purpose_id), max(time), list(id)
FROM events AS attempt
WHERE withdraws AND NOT has_succeeded AND NOT EXISTS (
    FROM events AS retry
    WHERE retry.has_succeeded AND retry.withdraws AND retry.time >= attempt.time AND retry.subject = attempt.subject
        AND retry.purpose_id = attempt.purpose_id AND (attempt.is_creation OR retry.consent_id = attempt.consent_id)
)
GROUP BY consent_id
ORDER BY rule, time
