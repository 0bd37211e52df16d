//! Reads the declarations of include/mpmi.h, without the comments and parameter names, which are not part of the ABI.

use std::fmt;

use crate::program::source;

pub enum Declaration {
    Constant {
        name: String,
        value: String,
    },
    /// A whole `typedef`.
    Type(String),
    Function {
        name: String,
        result: String,
        parameters: Vec<String>,
    },
}

impl fmt::Display for Declaration {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Constant { name, value } => write!(f, "#define {name} {value}"),
            Self::Type(definition) => f.write_str(definition),
            Self::Function { name, result, parameters } => write!(f, "{result} {name}({})", parameters.join(", ")),
        }
    }
}

/// Splits `const char *name` into its type and its name.
fn typed_name(text: &str) -> (String, String) {
    let (kind, name) = text.split_at(text.rfind([' ', '*']).unwrap() + 1);
    (kind.trim().into(), name.into())
}

fn statement(text: &str) -> Declaration {
    let Some((head, list)) = text.strip_suffix(')').and_then(|text| text.rsplit_once('(')) else {
        return Declaration::Type(text.into());
    };
    let parameters: Vec<_> = list.split(", ").filter(|&text| text != "void").map(|text| typed_name(text).0).collect();
    if head.starts_with("typedef") {
        return Declaration::Type(format!("{head}({})", parameters.join(", ")));
    }
    let (result, name) = typed_name(head);
    Declaration::Function { name, result, parameters }
}

/// The header's constants, types and functions, except for its version.
pub fn all() -> Vec<Declaration> {
    let header = std::fs::read_to_string(source("include/mpmi.h")).unwrap();
    let (mut declarations, mut code) = (Vec::new(), Vec::new());
    for line in header.lines() {
        match *line.split_whitespace().collect::<Vec<_>>() {
            ["#define", name, value] if !name.starts_with("MPMI_VERSION") => {
                declarations.push(Declaration::Constant { name: name.into(), value: value.into() });
            }
            _ if ["#", "//", "extern", "}"].iter().any(|start| line.starts_with(start)) => {}
            ref words => code.extend_from_slice(words),
        }
    }
    declarations.extend(code.join(" ").split_terminator(';').map(|text| statement(text.trim())));
    declarations
}
