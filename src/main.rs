//! The `consent-explorer` command. All of its code is in the library, so that tests can reach it.

fn main() -> std::process::ExitCode {
    consent_explorer::run()
}
