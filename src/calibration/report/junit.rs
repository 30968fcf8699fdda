//! JUnit XML: a suite for each unit, with a case for each measurement and one for the run as a whole.

use std::time::Duration;

use anyhow::Result;
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::numbered;
use crate::calibration::measurement::shown;
use crate::calibration::{Record, UnitOutcome};

pub fn text(units: &[Record]) -> Result<String> {
    let mut report = Report::new("bridgecam");
    report.add_test_suites(units.iter().map(suite));
    // XML cannot hold these, and the crate leaves out only control characters.
    let text = report.to_string()?.replace(['\u{FFFE}', '\u{FFFF}'], "");
    // Jenkins' schema does not allow `skipped` on the root element, which has the first.
    Ok(text.replacen(r#" skipped="0""#, "", 1))
}

fn suite(unit: &Record) -> TestSuite {
    // If the run ended in an error, a missed limit says nothing about the unit, so it is an error too.
    let kind = if unit.verdict.outcome() == UnitOutcome::Error {
        NonSuccessKind::Error
    } else {
        NonSuccessKind::Failure
    };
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
        ("device", Some(&unit.source())),
        ("time", Some(&unit.time)),
        ("mode", unit.camera.mode.as_ref()),
        ("folder", unit.folder.as_ref()),
    ];
    suite.add_properties(facts.into_iter().filter_map(|(key, text)| Some((key, text?.as_str()))));
    if let Some(golden) = &unit.golden {
        suite.add_property(("golden", golden.name()));
    }
    for measurement in unit.measurements.iter().filter(|measurement| measurement.is_marginal()) {
        suite.add_property(("marginal", measurement.name.as_str()));
    }
    for file in &unit.changed_files {
        suite.add_property(("changed_file", file.to_string().as_str()));
    }
    // Readers merge cases of one name, and may then show only the one that passed.
    let names =
        numbered(["run".into()].into_iter().chain(unit.measurements.iter().map(|each| each.name.clone())));
    for (measurement, name) in unit.measurements.iter().zip(names.iter().skip(1)) {
        let mut case = case(name, (!measurement.ok).then(|| measurement.complaint()));
        case.set_system_out(
            format!("{} {} {}", shown(measurement.value), measurement.unit, measurement.limits_and_margin())
                .trim_end(),
        );
        suite.add_test_case(case);
    }
    suite.add_test_case(case("run", unit.verdict.error().map(|error| error.message.clone())));
    suite
}
