//! Several commands in one process, which no test of the binary can show.

use std::sync::RwLock;

use super::*;

/// All tests in this process share one logger and one set of signals. A test that checks warnings or raises a signal
/// takes the write lock, so that it runs alone. Other tests that open a session take the read lock.
pub(super) static PROCESS: RwLock<()> = RwLock::new(());

/// Returns the printer unfinished, so that nothing is printed.
fn run_command(words: &[&str]) -> (Printer, Result<()>) {
    let Cli { command, global } = Cli::parse_from([&["bridgecam"], words, &["--json", "-q"]].concat());
    let mut printer = Printer::new(global.json, global.log_level());
    let result = command.run(&global, &mut printer);
    (printer, result)
}

#[test]
fn commands_share_no_claims_warnings_or_interrupt() {
    let _alone = PROCESS.write();
    let folder = tempfile::tempdir().unwrap();
    let dump = folder.path().join("dump.yaml");
    let dump_name = dump.to_str().unwrap();
    let has_warning = |printer: &Printer, text: &str| {
        printer.messages.warnings().iter().any(|warning| warning.contains(text))
    };

    let (first, result) = run_command(&["dump-regs", "-d", "sim:spca554a", "--save", dump_name]);
    result.unwrap();
    signal_hook::low_level::raise(signal_hook::consts::SIGINT).unwrap();
    assert!(first.host.interrupt.is_raised());
    assert!(first.host.files.claim_input(&dump).is_err());

    // The second would stop at the first one's interrupt, and the third reads the first one's output.
    let (second, result) = run_command(&["dump-regs", "-d", "sim:ov511plus"]);
    result.unwrap();
    let (third, result) = run_command(&["dump-regs", "--from", dump_name, "-f"]);
    result.unwrap();

    assert!(!second.host.interrupt.is_raised());
    assert!(has_warning(&first, "makes up") && !has_warning(&first, "-f has no effect"));
    assert!(has_warning(&third, "-f has no effect") && !has_warning(&third, "makes up"));
}
