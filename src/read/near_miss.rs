//! Tells whether a name that has no meaning was meant as one that has.

/// How much a name looks like a word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    /// It holds the word further on, or abbreviates it: `my_weight`, `w`.
    Faint,
    /// It starts with the word, but for its letter case, a plural or one slip: `Weights`, `wieght_2`.
    Strong,
}

/// A name without its letter case, its padding and its plural.
pub fn stem(name: &str) -> String {
    name.trim().to_lowercase().replace("ies", "y").trim_end_matches('s').into()
}

/// How much a name looks like a word in lower case, if at all.
pub fn likeness(name: &str, word: &str) -> Option<Likeness> {
    let name = name.to_lowercase();
    let mut runs = name.split(|c: char| !c.is_alphabetic()).filter(|run| !run.is_empty());
    let first = runs.next()?;
    let is_like = |run: &str| run.contains(word) || is_one_slip_from(stem(run).as_bytes(), word.as_bytes());
    if first.starts_with(word) || !first.contains(word) && is_like(first) {
        return Some(Likeness::Strong);
    }
    let is_initial = first == &word[..1] && runs.clone().next().is_none();
    (is_initial || is_like(first) || runs.any(is_like)).then_some(Likeness::Faint)
}

/// Whether at most one letter is added, dropped, changed or swapped with the next. The first must be right, since
/// `height` is no slip for `weight`.
fn is_one_slip_from(name: &[u8], word: &[u8]) -> bool {
    let shared = name.iter().zip(word).take_while(|(a, b)| a == b).count();
    shared > 0
        && match (&name[shared..], &word[shared..]) {
            ([a, b, rest @ ..], [c, d, other @ ..]) if (a, b) == (d, c) && rest == other => true,
            (name, word) => {
                let [name_tail, word_tail] = [name, word].map(|letters| letters.get(1..).unwrap_or_default());
                name_tail == word_tail || name_tail == word || name == word_tail
            }
        }
}
