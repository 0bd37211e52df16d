//! Cuts S-expressions into tokens, which borrow from the text.

use std::fmt;

use super::source::{Parsed, refuse};

/// Which language the text is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    SmtLib,
    /// The terms in density JSON. They have no comments, quoted symbols or strings, and `|` is an operator.
    Density,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Token<'a> {
    Open,
    Close,
    /// A simple symbol, a keyword or a number.
    Word(&'a str),
    /// A symbol, without its bars.
    Quoted(&'a str),
    /// A string literal, without its outer quotes and with its escapes still in it.
    String(&'a str),
    End,
}

impl<'a> Token<'a> {
    /// The name that the token spells, if it is a symbol.
    pub fn symbol(self) -> Option<&'a str> {
        match self {
            Self::Word(word) if !is_number(word) => Some(word),
            Self::Quoted(name) => Some(name),
            _ => None,
        }
    }
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Open => f.write_str("`(`"),
            Self::Close => f.write_str("`)`"),
            Self::Word(word) => write!(f, "`{word:.60}`"),
            Self::Quoted(name) => write!(f, "`|{name:.60}|`"),
            Self::String(text) => write!(f, "the string \"{text:.60}\""),
            Self::End => f.write_str("the end of the text"),
        }
    }
}

/// Whether a word is meant as a number.
pub fn is_number(word: &str) -> bool {
    let unsigned = word.strip_prefix(['-', '+']).unwrap_or(word);
    unsigned.strip_prefix('.').unwrap_or(unsigned).starts_with(|c: char| c.is_ascii_digit())
}

/// Spaces, also those that editors and web pages slip in: no-break and zero-width spaces, a stray byte-order mark,
/// and the mark that DOS puts at the end of a file.
pub fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{1a}' | '\u{200b}' | '\u{feff}')
}

pub struct Lexer<'a> {
    pub text: &'a str,
    /// The offset of the latest token.
    pub start: usize,
    /// The offset at which the search for the next token begins.
    pub position: usize,
    dialect: Dialect,
    /// Whether a backslash escapes the next character between bars, as z3 and pysmt write them.
    has_escapes: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, dialect: Dialect) -> Self {
        let lexer = |has_escapes| Self { text, start: 0, position: 0, dialect, has_escapes };
        // The standard has no escapes, so a name may end in a backslash. A text that reads well so is taken so.
        lexer(dialect == Dialect::SmtLib && text.contains("\\|") && !lexer(false).is_tidy() && lexer(true).is_tidy())
    }

    /// Whether all bars and brackets pair up, and a gap or a bracket follows each quoted symbol.
    fn is_tidy(&mut self) -> bool {
        let mut depth = 0isize;
        loop {
            match self.next() {
                Ok(Token::Open) => depth += 1,
                Ok(Token::Close) => depth -= 1,
                Ok(Token::Quoted(_)) if self.rest().starts_with(|c| !is_space(c) && !"();".contains(c)) => {
                    return false;
                }
                Ok(Token::End) => return depth == 0,
                Ok(_) => {}
                Err(_) => return false,
            }
        }
    }

    /// The name that a symbol stands for, if that differs from it.
    pub fn unescaped(&self, symbol: &str) -> Option<String> {
        let parts = || symbol.split("\\\\").map(|part| part.replace("\\|", "|")).collect::<Vec<_>>();
        (self.has_escapes && symbol.contains('\\')).then(|| parts().join("\\"))
    }

    #[inline]
    pub fn next(&mut self) -> Parsed<Token<'a>> {
        let smtlib = self.dialect == Dialect::SmtLib;
        loop {
            self.start = self.position;
            let Some(&byte) = self.text.as_bytes().get(self.start) else { return Ok(Token::End) };
            self.position += 1;
            match byte {
                b' ' | b'\n' | b'\r' | b'\t' => {}
                b'(' => return Ok(Token::Open),
                b')' => return Ok(Token::Close),
                b';' if smtlib => self.position += self.rest().find(['\n', '\r']).unwrap_or(self.rest().len()),
                b'|' if smtlib => return self.quoted().map(Token::Quoted),
                b'"' if smtlib => return self.string().map(Token::String),
                _ => match self.word() {
                    "" => self.position += self.rest().chars().next().map_or(0, char::len_utf8),
                    word => return Ok(Token::Word(word)),
                },
            }
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// The word at `start`; empty if a space stands there.
    #[inline]
    fn word(&mut self) -> &'a str {
        let (rest, smtlib) = (&self.text[self.start..], self.dialect == Dialect::SmtLib);
        let ends = |c: char| matches!(c, '(' | ')') || smtlib && matches!(c, ';' | '|' | '"') || is_space(c);
        let plain = rest.bytes().take_while(|byte| matches!(byte, b'*'..=b':' | b'<'..=b'z')).count();
        let length = rest[plain..].find(ends).map_or(rest.len(), |more| plain + more);
        self.position = self.start + length;
        &rest[..length]
    }

    fn until(&mut self, end: char) -> Parsed<&'a str> {
        let Some((inside, _)) = self.rest().split_once(end) else {
            refuse!(self.start, Invalid, "this `{end}` is never closed");
        };
        self.position += inside.len() + 1;
        Ok(inside)
    }

    fn quoted(&mut self) -> Parsed<&'a str> {
        let is_escape = |part: &str| part.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1;
        while is_escape(self.until('|')?) && self.has_escapes {}
        Ok(&self.text[self.start + 1..self.position - 1])
    }

    fn string(&mut self) -> Parsed<&'a str> {
        self.until('"')?;
        while self.rest().starts_with('"') {
            self.position += 1;
            self.until('"')?;
        }
        Ok(&self.text[self.start + 1..self.position - 1])
    }

    /// The error for the latest token, when it is not what the grammar wants.
    #[cold]
    pub fn unexpected<T>(&self, found: Token, wanted: impl fmt::Display) -> Parsed<T> {
        refuse!(self.start, Invalid, "expected {wanted}, but found {found}");
    }

    pub fn expect(&mut self, token: Token, wanted: &str) -> Parsed<()> {
        let found = self.next()?;
        if found == token { Ok(()) } else { self.unexpected(found, wanted) }
    }

    pub fn symbol(&mut self, wanted: &str) -> Parsed<&'a str> {
        let found = self.next()?;
        found.symbol().map_or_else(|| self.unexpected(found, wanted), Ok)
    }

    /// Moves on to the next item of a list of lists: true after its `(`, and false after the outer `)`.
    pub fn next_item(&mut self, wanted: &str) -> Parsed<bool> {
        match self.next()? {
            Token::Open => Ok(true),
            Token::Close => Ok(false),
            found => self.unexpected(found, wanted),
        }
    }

    /// Skips to just after the `)` that closes the list that the lexer is in.
    pub fn skip_list(&mut self, mut tick: impl FnMut(usize) -> Parsed<()>) -> Parsed<()> {
        let mut depth = 1usize;
        while depth > 0 {
            tick(self.position)?;
            match self.next()? {
                Token::Open => depth += 1,
                Token::Close => depth -= 1,
                Token::End => return self.unexpected(Token::End, "`)`"),
                _ => {}
            }
        }
        Ok(())
    }
}
