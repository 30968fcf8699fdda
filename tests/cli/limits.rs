//! Each limit of `docs/reference/limits.md` is passed, by far where that would cost, under a cap on memory and time.
#![cfg(target_os = "linux")]

use std::process::Command;

use serde_json::json;

use crate::support::{Bench, Outcome};
use crate::untrusted::section;

const WITH_PROFILE: &str = "-d sim:ov511plus -p input.yaml";

/// Under 1 GiB of address space and 20 s of CPU.
fn capped(bench: &Bench, line: &str, stdin: Vec<u8>) -> Outcome {
    let (inner, mut command) = (bench.command(line), Command::new("sh"));
    command.args(["-c", r#"ulimit -v 1048576 && ulimit -t 20 && exec "$@""#, "sh"]);
    command.arg(inner.get_program()).args(inner.get_args()).current_dir(bench.path(""));
    for (name, value) in inner.get_envs() {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    // Each thread's arena would take 64 MiB of the address space.
    command.env("MALLOC_ARENA_MAX", "1");
    Outcome::of(command, stdin)
}

#[track_caller]
fn refuses(line: &str, input: impl AsRef<[u8]>, status: i32, cause: &str) {
    let bench = Bench::new();
    bench.write("input.yaml", input);
    let outcome = capped(&bench, line, Vec::new()).exits(status).says(cause);
    assert!(outcome.stderr.len() < 3000, "{line}: the refusal has {} bytes", outcome.stderr.len());
}

#[track_caller]
fn refuses_profile(command: &str, rest: &str, cause: &str) {
    refuses(&format!("{command} {WITH_PROFILE}"), format!("format: 1\nextends: ov511plus\n{rest}"), 2, cause);
}

fn each(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn files() {
    refuses("probe -d sim:ov511plus -p /dev/zero", "", 5, "larger than 16 MiB");
    refuses("probe -d sim:ov511plus -p ov511plus --var a=@/dev/zero", "", 5, "larger than 16 MiB");
    for line in [&format!("probe {WITH_PROFILE}"), "run input.yaml", "poke --from input.yaml"] {
        refuses(line, "#\n".repeat(3 << 20), 2, "at most 4 MiB");
    }
    refuses("probe -d sim:ov511plus,state=input.yaml", " ".repeat(2 << 20), 5, "too large");
    let line = format!("say: {}", "x".repeat(2 << 20));
    capped(&Bench::new(), "run - -d sim:ov511plus --size 320x240", line.into())
        .exits(5)
        .says("longer than 1 MiB");
}

#[test]
fn yaml() {
    refuses_profile(
        "probe",
        &format!("values:\n  a:\n{}", "  - 0\n".repeat(600_000)),
        "at most 200000 values",
    );
    refuses_profile(
        "probe",
        &format!("values: {{a: [{}0]}}", "0,".repeat(2_000_000)),
        "at most 200000 values",
    );
    refuses_profile(
        "probe",
        &format!("values:\n{}", each(10_001, |n| format!("  a{n}: 1\n"))),
        "at most 10000 keys",
    );
    refuses_profile("probe", &format!("values:\n  {}1", "- ".repeat(100_000)), "deeper than 32 levels");
    refuses_profile("probe", &format!("values: {}", "[".repeat(100_000)), "input.yaml:3");
    refuses_profile("probe", "values: {a: &a [1, 1], b: [*a, *a]}", "aliases");
}

#[test]
fn expressions() {
    let value = |text: String, cause| refuses_profile("probe", &format!("values:\n  a: '{text}'"), cause);
    for nesting in ["(", "[", "-", "min(", "1+"] {
        value(nesting.repeat(100_000), "100 operators");
    }
    value(format!("[{}0]", "0,".repeat(1_000_000)), "at most 65536 items");
    value("x".repeat(1_000_000), "has no register");
    refuses_profile(
        "probe",
        &format!("sequences:\n  a: {}LED=1", "LED=1,".repeat(100_000)),
        "at most 65536 assignments",
    );
    refuses("dump-regs -d sim:ov511plus 0x0-0xFFFFFFF", "", 2, "at most 65536 addresses");
    refuses("poke -d sim:ov511plus --from input.yaml", "0xFFFFFFFF=1", 2, "not an address");
}

#[test]
fn profiles() {
    let bench = Bench::new();
    (0..20).for_each(|n| bench.write(&format!("{n}.yaml"), format!("format: 1\nextends: {}.yaml", n + 1)));
    capped(&bench, "probe -d sim:ov511plus -p 0.yaml", Vec::new()).exits(2).says("more than 16 profiles");
    refuses(&format!("probe {WITH_PROFILE}"), "format: 1\nextends: input.yaml", 2, "circle");
    refuses_profile(
        "probe",
        &format!("sensors:\n{}", each(101, |n| format!("  s{n}: {{}}\n"))),
        "at most 100 sensors",
    );
    let lists = |lists, count: usize| {
        let list = |n| format!("      R{n}: {{address: {:#X}, count: {count}}}\n", (n + 1) << 17);
        format!("spaces:\n  bridge:\n    registers:\n{}", each(lists, list))
    };
    refuses_profile("dump-regs", &lists(1, 65_537), "`count` is 1 to 65536");
    refuses_profile("dump-regs", &lists(5000, 65_536), "more than 1048576 bytes");
}

#[test]
fn calls() {
    // Each sequence runs the next so many times.
    let chain = |length, times, last: &str| {
        let link = |n| format!("  s{n}: [{}]\n", format!("do: s{}, ", n + 1).repeat(times));
        format!("sequences:\n{}  s{length}: {last}", each(length, link))
    };
    let run = "poke --sequence s0";
    refuses_profile(run, &chain(9, 1, "[do: s0]"), "cannot recurse");
    refuses_profile(run, &chain(9000, 1, "[do: s0]"), "more than 24 deep");
    refuses_profile(run, &chain(20, 10, "LED = 1"), "more than 2000000 operations");
    refuses_profile(
        run,
        &chain(20, 10, &format!("[say: {}]", "x".repeat(100_000))),
        "more than 2000000 operations",
    );
    refuses_profile(
        run,
        &chain(20, 10, &format!("{{assumed: {}}}", "x".repeat(1 << 20))),
        "2000000 operations",
    );
    let values = each(20, |n| format!("  v{n}: max($v{0}, $v{0}, $v{0})\n", n + 1));
    refuses_profile(
        run,
        &format!("sequences: {{s0: LED = $v0}}\nvalues:\n{values}  v20: 1"),
        "2000000 operations",
    );
    refuses_profile("poke a", "controls: {a: {get: control.b}, b: {get: control.a}}", "more than 24 deep");
    let read = "sequences: {s0: '$a = read(SCRATCH, 0x7FFFFFFF)'}";
    refuses(
        &format!("{run} {WITH_PROFILE}"),
        format!("format: 1\nextends: ov511plus\n{read}"),
        2,
        "at most 16777216 bytes",
    );
}

#[test]
fn waits() {
    let run = "poke --sequence a";
    refuses_profile(run, "sequences: {a: [wait: 11min]}", "longer than the limit of 600s");
    refuses_profile(run, "sequences: {a: [{until: LED, within: 11min}]}", "longer than the limit of 600s");
    refuses_profile(
        run,
        &format!("sequences: {{a: [{}]}}", "wait: 10min, ".repeat(145)),
        "more than 24 hours",
    );
    let endless = "format: 1\nsteps: [{until: LED, within: 10min}]";
    refuses("poke -d sim:ov511plus --from input.yaml", endless, 4, "did not come true within 600s");
    refuses("poke -d sim:ov511plus --from input.yaml", "sleep 601", 2, "10 minutes");
    refuses("poke -d sim:ov511plus --from input.yaml", "sleep 600\n".repeat(145), 2, "more than 24 hours");
    let script = |step: &str| format!("format: 1\nmode: 320x240\nsteps: [{step}]");
    refuses("run input.yaml -d sim:ov511plus", script(&"wait: 10min, ".repeat(145)), 2, "more than 24 hours");
    refuses("run input.yaml -d sim:ov511plus", script("capture: {frames: 256}"), 2, "out of range");
}

#[test]
fn modes() {
    let choose =
        |count, cell: &str| format!("modes:\n  choose:\n{}", each(count, |n| format!("    c{n}: {cell}\n")));
    let stream = "stream --frames 1";
    refuses_profile(stream, &choose(33, "1"), "at most 32 columns");
    refuses_profile(stream, &choose(1, "0..0x7FFFFFFFFFFFFFFF"), "more than 100000 combinations");
    refuses_profile(stream, &choose(20, "[1, 2, 3]"), "more than 100000 combinations");
    let values = each(10, |n| format!("  v{n}: max($v{0}, $v{0}, $v{0})\n", n + 1));
    refuses_profile(
        stream,
        &format!("{}values:\n{values}  v10: 1", choose(20, "[$v0, 2]")),
        "more than 4000000 operations",
    );
}

#[test]
fn tables() {
    let table = |text: String, cause| refuses("dump-regs --sensor ov7620 --from input.yaml", text, 2, cause);
    table("6,1\n".repeat(200_001), "at most 200000 entries");
    table("1\n".repeat(2_000_000), "more than 250000 lines");
    table(
        format!("#define E {{{}}}\nu8 t[] = {{{}}};", "1,".repeat(127), "E,".repeat(490_000)),
        "macros grow to more than 2000000 tokens",
    );
    table("i2ctransfer 1 w8192@0x21 0=\n".repeat(1000), "at most 200000 entries");
    table(format!("i2ctransfer 1 {}", "w8192@0x21 0= ".repeat(100_000)), "at most 42 messages");
    table(format!("u8 t[] = {}", "{".repeat(4_000_000)), "at most 1000000 tokens");
    let doubling: String =
        (0..40).map(|level| format!("#define A{} A{level} A{level}\n", level + 1)).collect();
    table(format!("{doubling}{{1, A40}},"), "macros grow to more than 2000000 tokens");
    table(
        format!("#define J(a) a##a\n#define K(a) J(a)\n{{1, {}1{}}},", "K(".repeat(20), ")".repeat(20)),
        "grow a name",
    );
    table(
        format!("#define F(a) a\n{{1, {}1{}}},", "F(".repeat(100), ")".repeat(100)),
        "nested more than 64 deep",
    );
    table(format!("{}{{1, 1}},", "#if A\n".repeat(100)), "nested more than 64 deep");
}

#[test]
fn pictures() {
    refuses("decode input.yaml -p w99681cf --size 8193x16", "data", 2, "1 to 8192 pixels");
    let jpeg = b"\xFF\xD8\xFF\xC0\0\x11\x08\xFF\xF0\xFF\xF0\x03\x01\x22\0\x02\x11\x01\x03\x11\x01\xFF\xDA\0\x0C\x03\x01\0\x02\x11\x03\x11\0\x3F\0\0\0\xFF\xD9";
    refuses("decode input.yaml -p w99681cf --format jpeg420", jpeg, 1, "damaged");
    let endless = [&jpeg[..jpeg.len() - 2], &vec![0x55; 9 << 20]].concat();
    refuses("decode input.yaml -p w99681cf --format jpeg420", endless, 1, "damaged");
    let framing = "video: {framing: {length: 0x7FFFFFFF}}";
    refuses(
        "decode input.yaml -p input.yaml",
        format!("format: 1\nextends: ov511plus\n{framing}"),
        2,
        "out of range",
    );
}

#[test]
fn captures() {
    let header = b"\xD4\xC3\xB2\xA1\x02\0\x04\0\0\0\0\0\0\0\0\0\xFF\xFF\xFF\xFF\xDC\0\0\0";
    let huge = [&header[..], &[0; 8], &[0xF0; 8], &vec![0; 33 << 20]].concat();
    refuses("decode input.yaml -o out.y4m", huge, 5, "damaged");
    let devices = (0..11_000_u16).flat_map(|bus| {
        [b'S', b'C'].map(|kind| {
            let record = [
                &[1; 8][..],
                &[kind, 2, 0, 1],
                &bus.to_le_bytes(),
                &[0; 26],
                &[0x40, 2, 0, 0, 1, 0, 0, 0],
                &[0; 16],
            ];
            [&[0; 8][..], &[64, 0, 0, 0, 64, 0, 0, 0], &record.concat()].concat()
        })
    });
    refuses(
        "decode input.yaml",
        [header.to_vec(), devices.flatten().collect()].concat(),
        5,
        "more than 10000 devices",
    );

    let pieces = std::iter::repeat_n(format!("+{}", "[0,".repeat(20_000)), 20);
    refuses("decode input.yaml", section(pieces), 5, "longer than 1 MiB");
    let file =
        |n| json!({"file": {"path": format!("{n}"), "named": false, "content": {"text": ""}}}).to_string();
    refuses("decode input.yaml", section((0..1001).map(file)), 5, "more than 1000 files");
    refuses("decode input.yaml -o out.y4m", section([String::new()]).repeat(5000), 5, "damaged");
}
