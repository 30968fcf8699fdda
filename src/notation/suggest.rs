//! Suggests the names that are nearest to a wrong one.

use std::fmt::Display;

/// On a scale from 0 to 1.
const MIN_LIKENESS: f64 = 0.8;
/// Longer names are ignored, since a comparison takes time in the product of the two lengths.
const MAX_NAME_BYTES: usize = 100;

/// "did you mean …?" with the nearest candidates, or `None` if nothing is near.
pub fn did_you_mean(wrong: &str, candidates: impl IntoIterator<Item = impl Display>) -> Option<String> {
    if wrong.len() > MAX_NAME_BYTES {
        return None;
    }
    let wrong = wrong.to_lowercase();
    let names =
        candidates.into_iter().map(|name| name.to_string()).filter(|name| name.len() <= MAX_NAME_BYTES);
    let mut near: Vec<_> =
        names.filter_map(|name| Some((likeness(&wrong, &name.to_lowercase())?, name))).collect();
    near.sort_by(|a, b| b.0.total_cmp(&a.0));
    near.dedup_by(|a, b| a.1 == b.1);
    let names: Vec<_> = near.into_iter().take(3).map(|(_, name)| name).collect();
    (!names.is_empty()).then(|| format!("did you mean {}?", names.join(" or ")))
}

/// A dotted candidate also counts as near by its last part, so `mirror` finds `sensor.coma.mirror`.
fn likeness(wrong: &str, candidate: &str) -> Option<f64> {
    let whole =
        strsim::normalized_damerau_levenshtein(wrong, last_parts(candidate, wrong.split('.').count()));
    let last = strsim::jaro_winkler(last_parts(wrong, 1), last_parts(candidate, 1));
    (last >= MIN_LIKENESS || whole >= MIN_LIKENESS).then_some(last + whole)
}

fn last_parts(name: &str, count: usize) -> &str {
    name.rmatch_indices('.').nth(count - 1).map_or(name, |(dot, _)| &name[dot + 1..])
}
