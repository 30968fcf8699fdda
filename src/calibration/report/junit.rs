//! JUnit XML: a suite for each unit, with a case for each measurement and one for the run as a whole.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use crate::calibration::record::shown;
use crate::calibration::{Record, UnitOutcome};
use crate::host::files::{FileClaims, OutputFile};

pub fn write(path: &Path, units: &[Record], claims: &FileClaims) -> Result<()> {
    let mut report = Report::new("bridgecam");
    report.add_test_suites(units.iter().map(suite));
    // XML cannot hold these, and the crate leaves out only control characters.
    let text = report.to_string()?.replace(['\u{FFFE}', '\u{FFFF}'], "");
    // Jenkins' schema does not allow `skipped` on the root element, which has the first.
    let text = text.replacen(r#" skipped="0""#, "", 1);
    OutputFile::new(path, claims).append(&[text.as_bytes()])
}

fn suite(unit: &Record) -> TestSuite {
    // If the run ended in an error, a missed limit says nothing about the unit, so it is an error too.
    let kind =
        if unit.result == UnitOutcome::Error { NonSuccessKind::Error } else { NonSuccessKind::Failure };
    let case = |name: &str, complaint: Option<String>| {
        let mut status = TestCaseStatus::success();
        if let Some(complaint) = complaint {
            status = TestCaseStatus::non_success(kind);
            status.set_message(complaint);
        }
        let mut case = TestCase::new(name, status);
        case.set_classname(unit.name());
        case
    };
    let mut suite = TestSuite::new(unit.name());
    suite.set_time(Duration::from_secs_f64(unit.seconds));
    let facts = [
        ("device", Some(&unit.device)),
        ("time", Some(&unit.time)),
        ("mode", unit.camera.mode.as_ref()),
        ("folder", unit.folder.as_ref()),
    ];
    suite.add_properties(facts.into_iter().filter_map(|(key, text)| Some((key, text?.as_str()))));
    for measurement in &unit.measurements {
        let mut case = case(&measurement.name, (!measurement.ok).then(|| measurement.complaint()));
        case.set_system_out(
            format!("{} {} {}", shown(measurement.value), measurement.unit, measurement.limits()).trim_end(),
        );
        suite.add_test_case(case);
    }
    suite.add_test_case(case("run", unit.error.as_ref().map(|error| error.message.clone())));
    suite
}
