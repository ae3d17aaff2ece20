//! Connecting and logging in to a tenant.
//!
//! An error that only the user can fix ends even a tail at once, with its remedy. Credentials go
//! only to the tenant that they are for.

use crate::support::{
    MINUTE, assert_contains, assert_lacks,
    process::Home,
    unresolvable_host,
    verify::{Fault, SECRET, Tenant, logged_in},
    words,
};

/// Returns the error with which a tail of `tenant` ends.
#[track_caller]
fn tail_error(home: &Home, tenant: &Tenant) -> String {
    home.refusal(&["query", "--follow", "--tenant", &tenant.url])
}

#[test]
fn a_wrong_secret_is_reported_without_the_secret() {
    let home = logged_in().env("VERIFY_CLIENT_SECRET", "hunter2");
    let error = tail_error(&home, &Tenant::start());
    assert_contains(&error, "rejected the credentials");
    assert_lacks(&error, "hunter2");
}

#[test]
fn missing_credentials_are_reported() {
    assert_contains(
        &tail_error(&Home::new(), &Tenant::start()),
        "no credentials",
    );
}

#[test]
fn a_stale_token_is_reported_with_its_variable() {
    let home = Home::new().env("VERIFY_TOKEN", "stale");
    assert_contains(
        &tail_error(&home, &Tenant::start()),
        "set VERIFY_TOKEN to a fresh one",
    );
}

#[test]
fn a_missing_entitlement_is_named() {
    let tenant = Tenant::start();
    tenant.state().lasting_fault = Some(Fault::Status(403));
    assert_contains(&tail_error(&logged_in(), &tenant), "readReports");
}

#[test]
fn a_redirect_is_reported_and_not_followed() {
    let tenant = Tenant::start();
    let elsewhere = Tenant::start();
    tenant.state().lasting_fault = Some(Fault::Redirect(elsewhere.url.clone()));

    assert_contains(&tail_error(&logged_in(), &tenant), "redirect");
    assert_eq!(elsewhere.state().requests, 0);
}

#[test]
fn an_unknown_host_is_reported() {
    assert_contains(
        &logged_in().refusal(&["query", "--tenant", &unresolvable_host()]),
        "is unknown",
    );
}

#[test]
fn an_untrusted_certificate_is_refused_before_any_request() {
    let (tenant, _) = Tenant::start_with_tls();
    let (_, other_certificate) = Tenant::start_with_tls();
    let home = logged_in();
    home.write("other.pem", other_certificate);

    let error = home.refusal(&["query", "--tenant", &tenant.url, "--ca-file", "other.pem"]);
    assert_contains(&error, "not trusted");
    assert_eq!(tenant.state().requests, 0);
}

#[test]
fn ca_file_makes_a_certificate_trusted() {
    let (tenant, certificate) = Tenant::start_with_tls();
    tenant.add_events("e", 3, MINUTE);
    let home = logged_in();
    home.write("ca.pem", certificate);

    let count = home.out(&[
        "query",
        "--tenant",
        &tenant.url,
        "--ca-file",
        "ca.pem",
        "--count",
    ]);
    assert_eq!(count, "3\n");
}

fn tenant_with_two_events() -> Tenant {
    let tenant = Tenant::start();
    tenant.add_events("e", 2, MINUTE);
    tenant
}

/// Returns a home in which IBM's `verifyctl` has stored the token `kept` for `tenant`.
fn home_with_verifyctl_login(tenant: &Tenant) -> Home {
    let host = tenant.url.replace("http://", "");
    let config =
        format!("tenant: {host}\nauth:\n  - tenant: {host}\n    token: kept\n    isUser: false\n");
    Home::with_file(".verify/config", config)
}

#[test]
fn the_token_of_verifyctl_is_used() {
    let tenant = tenant_with_two_events();
    tenant.state().tokens.insert("kept".into(), i64::MAX);
    let home = home_with_verifyctl_login(&tenant);
    assert_eq!(
        home.out(&["query", "--tenant", &tenant.url, "--count"]),
        "2\n"
    );
}

const QUERY_PROFILE: &str = "query --config config.toml --profile work";

/// Returns a home with the profile `work` for `tenant`, and a token of `verifyctl` that it rejects.
fn home_with_profile(tenant: &Tenant, secret_setting: &str) -> Home {
    let home = home_with_verifyctl_login(tenant);
    let url = &tenant.url;
    home.write("secret", format!("{SECRET}\n"));
    home.write(
        "config.toml",
        format!("[profiles.work]\ntenant = '{url}'\nclient_id = 'client'\n{secret_setting}"),
    );
    home
}

#[test]
fn a_profile_reads_its_secret_from_a_file() {
    let home = home_with_profile(&tenant_with_two_events(), "secret_file = 'secret'");
    assert_eq!(home.out(&words(&format!("{QUERY_PROFILE} --count"))), "2\n");
}

#[test]
fn a_profile_reads_its_secret_from_a_command() {
    let home = home_with_profile(&tenant_with_two_events(), "secret_command = 'cat secret'");
    assert_eq!(home.out(&words(&format!("{QUERY_PROFILE} --count"))), "2\n");
}

#[test]
fn stored_credentials_are_not_sent_to_another_tenant() {
    let home = home_with_profile(&Tenant::start(), "secret_command = 'cat secret'");
    let other = Tenant::start();

    let error = home.refusal(&words(&format!("{QUERY_PROFILE} --tenant {}", other.url)));
    assert_contains(&error, "no credentials");
    assert_eq!(other.state().requests, 0);
}
