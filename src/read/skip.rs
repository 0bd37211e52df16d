//! Passes over text that is ignored or read later, and makes sure that a missing `)` hides no command in it.

use super::lexer::Token;
use super::source::{Locate, Parsed, position, refuse};
use super::term::Parser;

/// Whether a command adds to the model.
pub fn is_model_command(name: &str) -> bool {
    matches!(name, "assert" | "declare-const" | "declare-fun" | "define-const" | "define-fun" | "weight" | "query")
}

impl Parser<'_> {
    /// Skips the rest of the command at `offset`. `name` is that of the command, or of the function that it defines.
    pub fn skip_command(&mut self, name: &str, offset: usize) -> Parsed<()> {
        // For each open list, whether it holds the bindings of a `let`.
        let mut lists = vec![false];
        let mut previous = Token::Word(name);
        let mut may_start_command = false;
        while let Some(&holds_bindings) = lists.last() {
            self.control.fits(2 * lists.len()).and_then(|()| self.control.tick()).at(self.lexer.position)?;
            let token = self.lexer.next()?;
            match token {
                Token::Open => {
                    let is_value =
                        matches!(previous, Token::Word(word) if word == "get-value" || word.starts_with(':'));
                    may_start_command = !holds_bindings && !is_value;
                    lists.push(previous == Token::Word("let"));
                }
                Token::Close => drop(lists.pop()),
                Token::Word(head) if previous == Token::Open && may_start_command && self.is_command(head) => {
                    let line = position(self.lexer.text, self.lexer.start).0;
                    refuse!(
                        offset,
                        Invalid,
                        "`{name:.60}` swallows the `{head}` on line {line}; a `)` is missing before that"
                    );
                }
                Token::End => return self.lexer.unexpected(token, "`)`"),
                _ => {}
            }
            previous = token;
        }
        Ok(())
    }

    fn is_command(&self, head: &str) -> bool {
        is_model_command(head) && self.scope.function(head).is_none()
    }
}
