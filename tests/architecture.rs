//! Holds the source to ARCHITECTURE.md's rule of what may import what. The page's own table gives the order.

use std::fs;
use std::path::Path;

/// It stands last but for the small shared files, and only these may use it.
const SIMULATOR: &str = "sim";
const USERS_OF_THE_SIMULATOR: [&str; 2] = ["cli", "session"];

/// The modules in the first column of the table, from the top.
fn modules(page: &str) -> Vec<&str> {
    let rows = page
        .lines()
        .skip_while(|line| !line.starts_with("| Module"))
        .take_while(|line| line.starts_with('|'));
    let names = rows.flat_map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2));
    names.map(|name| name.trim_end_matches('/').trim_end_matches(".rs")).collect()
}

fn may_import(modules: &[&str], user: &str, used: &str) -> bool {
    let place = |name| modules.iter().position(|&module| module == name).unwrap();
    let is_shared = |name| place(name) > place(SIMULATOR);
    match (user, used) {
        _ if user == used || is_shared(used) => true,
        (SIMULATOR, _) => used == "link",
        (_, SIMULATOR) => USERS_OF_THE_SIMULATOR.contains(&user),
        _ => place(user) < place(used),
    }
}

/// The first name of each path in `a::b…` or in `{a::b, c::{d, e}}…`.
fn first_names(paths: &str) -> Vec<&str> {
    let name = |at: usize| {
        paths[at..].trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
    };
    if !paths.starts_with('{') {
        return vec![name(0)];
    }
    let (mut names, mut depth) = (Vec::new(), 0);
    for (at, c) in paths.char_indices() {
        depth += i32::from(c == '{') - i32::from(c == '}');
        match (c, depth) {
            (_, 0) => break,
            ('{' | ',', 1) => names.push(name(at + 1)),
            _ => {}
        }
    }
    names
}

/// The files at `path` or below it, each with the number of `super::` that leads from it to the crate's root.
fn sources(path: &Path, depth: usize) -> Vec<(String, usize)> {
    if path.is_dir() {
        return fs::read_dir(path)
            .unwrap()
            .flat_map(|entry| sources(&entry.unwrap().path(), depth + 1))
            .collect();
    }
    let depth = depth - usize::from(path.ends_with("mod.rs"));
    Vec::from_iter(
        path.extension().is_some_and(|ending| ending == "rs").then(|| (path.display().to_string(), depth)),
    )
}

#[test]
fn imports_point_down_the_table() {
    let page = fs::read_to_string("ARCHITECTURE.md").unwrap();
    let modules = modules(&page);
    let mut breaches = Vec::new();
    for entry in fs::read_dir("src").unwrap() {
        let path = entry.unwrap().path();
        let user = path.file_stem().unwrap().to_str().unwrap();
        for (file, depth) in sources(&path, 1).into_iter().filter(|_| user != "main") {
            assert!(modules.contains(&user), "ARCHITECTURE.md's table lacks `{user}`");
            let text = fs::read_to_string(&file).unwrap();
            for root in ["crate::".to_owned(), "super::".repeat(depth)] {
                let used =
                    text.split(&root).skip(1).flat_map(first_names).filter(|name| modules.contains(name));
                let forbidden = used.filter(|used| !may_import(&modules, user, used));
                breaches.extend(forbidden.map(|used| format!("{file} imports `{used}`")));
            }
        }
    }
    assert!(breaches.is_empty(), "against ARCHITECTURE.md:\n{}", breaches.join("\n"));
}

/// The table could be reordered. These two must hold whatever it says.
#[test]
fn video_may_import_no_profile_and_trace_no_camera() {
    let page = fs::read_to_string("ARCHITECTURE.md").unwrap();
    let modules = modules(&page);
    for (user, used) in [("video", "profile"), ("video", "steps"), ("trace", "camera"), ("trace", "capture")]
    {
        assert!(!may_import(&modules, user, used), "the table lets `{user}` import `{used}`");
    }
}

/// The rules for what may be replaced are in one place, so nothing else may create a file.
#[test]
fn only_host_files_creates_files() {
    let is_exempt = |file: &str| Path::new(file).starts_with("src/host/files") || file.ends_with("tests.rs");
    for (file, _) in sources(Path::new("src"), 1).into_iter().filter(|(file, _)| !is_exempt(file)) {
        let text = fs::read_to_string(&file).unwrap();
        for call in [
            "File::create",
            "fs::write",
            "fs::copy",
            "fs::rename",
            ".create(true)",
            ".create_new(",
            ".truncate(true)",
        ] {
            assert!(!text.contains(call), "{file} has `{call}`; use `OutputFile`");
        }
    }
}
