//! A cursor over JSON text that knows its offset, keeps numbers as text, and takes Python's bare `Infinity`.

use jiter::{Jiter, JiterError, Peek};

use super::near_miss::stem;
use super::report::Report;
use super::source::{Fault, Locate, Parsed, refuse};
use crate::error::{Error, ErrorKind};
use crate::runtime::Control;

#[derive(Clone)]
pub struct Json<'a> {
    jiter: Jiter<'a>,
    pub text: &'a str,
    pub control: &'a Control,
}

impl From<JiterError> for Fault {
    fn from(JiterError { error_type, index }: JiterError) -> Self {
        Self { offset: index, error: Error::new(ErrorKind::Invalid, format!("bad JSON: {error_type}")) }
    }
}

impl<'a> Json<'a> {
    pub fn new(text: &'a str, control: &'a Control) -> Self {
        Self { jiter: Jiter::new(text.as_bytes()).with_allow_inf_nan(), text, control }
    }

    /// The kind and the offset of the next value.
    pub fn peek(&mut self) -> Parsed<(Peek, usize)> {
        self.control.tick().at(self.jiter.current_index())?;
        Ok((self.jiter.peek()?, self.jiter.current_index()))
    }

    /// Takes the next value if it is `null`.
    pub fn null(&mut self) -> Parsed<bool> {
        let is_null = self.peek()?.0 == Peek::Null;
        if is_null {
            self.jiter.known_null()?;
        }
        Ok(is_null)
    }

    pub fn is_empty_object(&self) -> bool {
        matches!(self.jiter.clone().next_object(), Ok(None))
    }

    pub fn number(&mut self) -> Parsed<&str> {
        Ok(str::from_utf8(self.jiter.next_number_bytes()?).unwrap_or_default())
    }

    /// Runs a reader on the next string. Its fault is placed within the string, as well as escapes allow.
    pub fn string<T>(&mut self, reader: impl FnOnce(&str) -> Parsed<T>) -> Parsed<T> {
        let start = self.peek()?.1;
        reader(self.jiter.next_str()?).map_err(|Fault { offset, error }| {
            let raw = &self.jiter.slice_to_current(start)[1..];
            let is_plain = raw.get(..offset).is_some_and(|before| !before.contains(&b'\\'));
            Fault { offset: if is_plain { start + 1 + offset } else { start }, error }
        })
    }

    /// Runs `item` on each item of the next array, with its index, and gives their number.
    pub fn array(&mut self, mut item: impl FnMut(&mut Self, usize) -> Parsed<()>) -> Parsed<usize> {
        let (mut next, mut count) = (self.jiter.next_array()?, 0);
        while next.is_some() {
            item(self, count)?;
            (next, count) = (self.jiter.array_step()?, count + 1);
        }
        Ok(count)
    }

    /// Runs `member` on each member of the next object, with its key.
    pub fn object(&mut self, mut member: impl FnMut(&mut Self, &str) -> Parsed<()>) -> Parsed<()> {
        let mut next = self.jiter.next_object()?.map(String::from);
        while let Some(key) = next {
            member(self, &key)?;
            next = self.jiter.next_key()?.map(String::from);
        }
        Ok(())
    }

    /// Skips the next object, and gives a cursor at the value of each of `keys` that is there and not `null`.
    ///
    /// Another key earns a warning, or is refused if it looks like a misspelling of a key that is missing.
    pub fn members<const N: usize>(&mut self, keys: [&str; N], report: &mut Report) -> Parsed<[Option<Self>; N]> {
        let (mut values, mut seen, mut lookalikes) = ([const { None }; N], [false; N], [const { None }; N]);
        self.object(|json, key| {
            let (kind, offset) = json.peek()?;
            if let Some(index) = keys.iter().position(|&known| known == key) {
                if std::mem::replace(&mut seen[index], true) {
                    refuse!(offset, Invalid, "the key `{key}` is given twice");
                }
                values[index] = (kind != Peek::Null).then(|| json.clone());
            } else {
                let known = keys.join("`, `");
                report.warn(json.text, offset, format_args!("the key `{key:.60}` is ignored; the keys are `{known}`"));
                if let Some(index) = keys.iter().position(|known| stem(known) == stem(key)) {
                    lookalikes[index] = Some((offset, key.to_owned()));
                }
            }
            Ok(json.jiter.next_skip()?)
        })?;
        for (index, lookalike) in lookalikes.into_iter().enumerate().filter(|(index, _)| !seen[*index]) {
            if let Some((offset, key)) = lookalike {
                refuse!(offset, Invalid, "the key `{key}` is unknown; write `{}`", keys[index]);
            }
        }
        Ok(values)
    }

    /// Fails unless the text ends here.
    pub fn finish(&mut self) -> Parsed<()> {
        Ok(self.jiter.finish()?)
    }
}
