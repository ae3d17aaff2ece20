-- The last successful event of each consent, with its status. It leaves out what `state` does for ties,
-- sparse events and doubts.
WITH successes AS (
    SELECT data.subject, data.username, data.consent_id, data.purpose_id, data.purpose_name, data.purpose_version,
        data.attribute_id, data.attribute_name, data.accesstype_id, data.accesstype_name, data.consent_state AS state,
        data.action, epoch_ms(data.consent_start_time * 1000) AS start, epoch_ms(data.consent_end_time * 1000) AS "end",
        id AS event_id, epoch_ms(time) AS event_time, tenantname AS tenant
    FROM DUMP
    WHERE data.result = 'success'
), latest AS (
    SELECT *, CASE
        WHEN action = 'deleted' THEN 'deleted'
        WHEN "end" <= now()::TIMESTAMP THEN 'expired'
        WHEN start > now()::TIMESTAMP THEN 'not-started'
        ELSE 'active'
    END AS status
    FROM successes
    QUALIFY row_number() OVER (PARTITION BY tenant, consent_id ORDER BY event_time DESC) = 1
)
SELECT * EXCLUDE (action), status = 'active' AND state IN (1, 3) AS granted FROM latest ORDER BY event_time
