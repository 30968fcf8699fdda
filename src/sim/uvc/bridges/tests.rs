//! The bridges' protocols, in the bytes that their makers' programs send.

use std::sync::Arc;
use std::time::Duration;

use super::SENSORS;
use crate::sim::scene::Scene;
use crate::sim::sensor::SensorEffects;
use crate::sim::spec::SimSpec;
use crate::sim::uvc::bridge::{RequestError, UvcBridge};

/// A bridge's first unit, with a millisecond between requests.
struct UnitHost {
    bridge: Box<dyn UvcBridge>,
    now: Duration,
}

impl UnitHost {
    fn new(options: &str) -> Self {
        let spec = SimSpec::parse(&format!("uvc,{options}")).unwrap();
        Self { bridge: (spec.uvc.bridge.build)(&spec, Arc::new(Scene::Chart)), now: Duration::ZERO }
    }

    /// The unit's id, and zeros as long as the control.
    fn begin(&mut self, selector: u8) -> (u8, Vec<u8>) {
        self.now += Duration::from_millis(1);
        let unit = self.bridge.units().remove(0);
        let control = unit.controls.iter().find(|control| control.selector == selector).unwrap();
        (unit.id, vec![0; control.length.into()])
    }

    fn set(&mut self, selector: u8, start: &[u8]) -> Result<(), RequestError> {
        let (unit, mut data) = self.begin(selector);
        data[..start.len()].copy_from_slice(start);
        self.bridge.set(self.now, unit, selector, &data)
    }

    fn ask(&mut self, (set, get): (u8, u8), start: &[u8]) -> Vec<u8> {
        self.set(set, start).unwrap();
        let (unit, mut data) = self.begin(get);
        self.bridge.get(self.now, unit, get, &mut data).unwrap();
        data
    }

    /// Runs Sonix's engine, and returns its registers from 10D0 to 10D6.
    fn cycle(&mut self, registers: [u8; 7]) -> [u8; 7] {
        for (low, value) in [(0xD9, 1), (0xD8, 1)].into_iter().chain((0xD0..).zip(registers)) {
            self.set(1, &[low, 0x10, value]).unwrap();
        }
        self.set(1, &[0xD7, 0x10, 0x10]).unwrap();
        std::array::from_fn(|at| self.ask((1, 1), &[0xD0 + at as u8, 0x10, 0, 0xFF])[2])
    }
}

#[test]
fn sonix_receives_at_the_end_of_its_buffer_and_reports_a_missing_device() {
    let mut host = UnitHost::new("bridge=sonix");
    assert_eq!(host.ask((1, 1), &[0x1F, 0x10, 0, 0xFF]), [0x1F, 0x10, 0x92, 0]);
    assert_eq!(host.cycle([0xA0, 0x3C, 0x30, 0x0A, 0, 0, 0])[0], 0xA4);
    assert_eq!(host.cycle([0xA2, 0x3C, 0, 0, 0, 0, 0]), [0xA6, 0x3C, 0, 0, 0, 0x56, 0x40]);
    assert_eq!(host.cycle([0x92, 0x36, 0, 0, 0, 0, 0])[0], 0x9E);
}

#[test]
fn a_start_undoes_a_write_to_the_sensor_and_may_bring_its_power() {
    let flip = [0xB0, 0x3C, 0x38, 0x20, 0x02, 0, 0];
    let mut host = UnitHost::new("bridge=sonix,power=streaming");
    assert_eq!(host.cycle(flip)[0], 0xBC);
    host.bridge.set_streaming(true);
    assert_eq!(host.cycle(flip)[0], 0xB4);
    assert!(host.bridge.sensor_effects().flip);
    host.bridge.set_streaming(true);
    assert!(!host.bridge.sensor_effects().flip);
}

#[test]
fn the_firmware_sets_every_sensor_up_to_have_no_effect() {
    for sensor in SENSORS {
        let effects = UnitHost::new(&format!("bridge=sonix,seed=3,sensor={sensor}")).bridge.sensor_effects();
        assert!((effects.light - 1.0).abs() < 0.001, "{sensor}: {}", effects.light);
        assert!(SensorEffects { light: 1.0, ..effects } == SensorEffects::NONE, "{sensor}");
    }
}

#[test]
fn realtek_finishes_or_cancels_each_command() {
    let mut host = UnitHost::new("bridge=realtek");
    assert_eq!(host.ask((10, 11), &[0, 0xD0, 0, 0, 8]), b"REALSIL\0");
    host.set(10, &[0, 0x82, 0x20, 0xFE, 1]).unwrap();
    assert_eq!(host.set(10, &[0, 0xD0, 0, 0, 8]), Err(RequestError::WrongState));
    host.set(11, &[0x5A]).unwrap();
    host.set(10, &[0, 0xD0, 0, 0, 8]).unwrap();
    host.set(10, &[0xFF]).unwrap();
    assert_eq!(host.ask((10, 11), &[0, 0xC2, 0x20, 0xFE, 3])[..4], [0x5A, 0x10, 0x10, 0xBB]);
}

#[test]
fn leopard_reaches_its_sensor_by_both_selectors() {
    let mut host = UnitHost::new("bridge=leopard-fx3");
    assert_eq!(host.ask((0x0E, 0x0E), &[0, 0x30, 0x0A])[3..], [0, 0x56]);
    assert_eq!(host.ask((0x10, 0x10), &[2, 1, 0, 0x78, 0x30, 0x0A])[6..9], [0x56, 0x40, 0]);
    assert_eq!(host.ask((0x10, 0x10), &[1, 0, 0, 0x42, 0, 0x0A])[6], 0xFF);
    host.set(0x10, &[0x82, 0, 0, 0x78, 0x50, 0x3D, 0x84]).unwrap();
    assert!(host.bridge.sensor_effects().test_pattern);
}

#[test]
fn each_dangerous_request_costs_the_firmware() {
    type Request = (u8, &'static [u8]);
    let dangers: [(&str, &[Request]); 9] = [
        ("sonix", &[(3, &[0, 0, 0x88]), (3, &[0, 0, 0x08])]),
        ("sonix", &[(1, &[0x80, 0x10, 0, 0xFF]), (1, &[0x80, 0x10, 0, 0xFE])]),
        ("sonix,chip=second-generation", &[(1, &[0xD9, 0x10, 1])]),
        ("realtek", &[(10, &[2, 0x83, 0, 0, 8])]),
        ("realtek", &[(10, &[0, 0x82, 0x9F, 0xFE, 2]), (11, &[])]),
        ("realtek", &[(10, &[0, 0x82, 0x92, 0xFF, 1]), (11, &[1])]),
        ("leopard-fx3", &[(0x0F, &[0x9A])]),
        ("leopard-fx3", &[(0x0C, &[])]),
        ("leopard-fx3", &[(0x07, &[0xA5])]),
    ];
    for (bridge, requests) in dangers {
        let mut host = UnitHost::new(&format!("bridge={bridge}"));
        for (selector, start) in requests {
            assert!(!host.bridge.has_lost_firmware(), "{bridge} {requests:02X?}");
            host.set(*selector, start).unwrap();
        }
        assert!(host.bridge.has_lost_firmware(), "{bridge} {requests:02X?}");
    }
}
