//! "Did you mean": the known word nearest to a mistyped one.

use std::path::Path;

/// The candidate that `word` most likely stands for, if any is near enough.
pub(crate) fn nearest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let word = word.to_lowercase();
    let scored = candidates.into_iter().map(|candidate| {
        let lower = candidate.to_lowercase();
        let edits = strsim::normalized_damerau_levenshtein(&word, &lower);
        // An abbreviation or a missing unit (`az`, `gain`) is many edits away, and still clear.
        let shortened = word.len().min(lower.len()) > 1
            && (lower.starts_with(&word) || word.starts_with(&lower));
        (if shortened { edits.max(0.7 + 0.1 * edits) } else { edits }, candidate)
    });
    let best = scored.reduce(|best, next| if next.0 > best.0 { next } else { best });
    best.filter(|(score, _)| *score >= 0.6).map(|(_, candidate)| candidate)
}

/// A question that names the file beside `missing` with the most similar name.
pub(crate) fn neighbour(missing: &Path) -> Option<String> {
    let entries = std::fs::read_dir(crate::disk::folder_of(missing)).ok()?;
    let names: Vec<String> = entries
        .take(10_000)
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
        .collect();
    let wanted = missing.file_name()?.to_str()?;
    let name = nearest(wanted, names.iter().map(String::as_str))?;
    let close = strsim::damerau_levenshtein(&wanted.to_lowercase(), &name.to_lowercase()) <= 2
        || Path::new(name).file_stem() == missing.file_stem();
    (close && name != wanted).then(|| format!("did you mean `{name}`?"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_abbreviations_and_capitals_are_recognised() {
        let keys = ["azimuth", "elevation", "gain_db", "lfe_db", "position", "path", "x"];
        for (typed, meant) in
            [("azimut", "azimuth"), ("az", "azimuth"), ("gain", "gain_db"), ("POSTION", "position")]
        {
            assert_eq!(nearest(typed, keys), Some(meant));
        }
        assert_eq!(nearest("colour", keys), None);
    }
}
