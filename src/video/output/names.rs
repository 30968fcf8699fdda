//! Names for an output that takes more than one file.

use std::path::{Path, PathBuf};

use crate::host::files::folder_of;

/// An output's path, which may be a pattern such as `frame-%04d.png`.
pub struct FileNames {
    path: PathBuf,
    /// The file name before and after a `%d` or `%04d`, and the number's width.
    pattern: Option<(String, usize, String)>,
}

impl FileNames {
    pub fn new(path: &Path) -> Self {
        let name = path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
        let pattern = name.match_indices('%').find_map(|(at, _)| {
            let (width, after) = name[at + 1..].split_once('d')?;
            let is_width = width.len() <= 2 && width.bytes().all(|byte| byte.is_ascii_digit());
            is_width.then(|| (name[..at].to_owned(), width.parse().unwrap_or(0), after.to_owned()))
        });
        Self { path: path.to_owned(), pattern }
    }

    pub fn as_given(&self) -> &Path {
        &self.path
    }

    pub fn is_pattern(&self) -> bool {
        self.pattern.is_some()
    }

    /// A pattern counts from 0. Without one, `out.y4m` is followed by `out-2.y4m`.
    pub fn get(&self, index: u64) -> PathBuf {
        match &self.pattern {
            Some((before, width, after)) => {
                self.path.with_file_name(format!("{before}{index:0width$}{after}"))
            }
            None if index == 0 => self.path.clone(),
            None => {
                let mut name = self.path.file_stem().unwrap_or_default().to_owned();
                name.push(format!("-{}.", index + 1));
                name.push(self.path.extension().unwrap_or_default());
                self.path.with_file_name(name)
            }
        }
    }

    /// The files that fit the pattern and have the number `first` or a higher one, in order.
    pub fn existing_from(&self, first: u64) -> Vec<PathBuf> {
        let Some((before, _, after)) = &self.pattern else { return Vec::new() };
        let number_of = |name: &str| {
            let number = name.strip_prefix(before)?.strip_suffix(after)?.parse().ok()?;
            (number >= first && self.get(number).ends_with(name)).then_some(number)
        };
        let entries = folder_of(&self.path).read_dir().into_iter().flatten().flatten();
        let mut numbers: Vec<u64> =
            entries.filter_map(|entry| number_of(entry.file_name().to_str()?)).collect();
        numbers.sort_unstable();
        numbers.into_iter().map(|number| self.get(number)).collect()
    }
}
