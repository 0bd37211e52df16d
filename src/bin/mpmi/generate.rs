//! The manual page and the shell completions, which `make` generates from the command's definition.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgMatches, CommandFactory, value_parser};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::arguments::Command;

const NAME: &str = "generate";

/// The subcommand. It is no part of [`Command`], so neither the page nor the completions offer it.
pub fn subcommand() -> clap::Command {
    clap::Command::new(NAME).hide(true).arg(Arg::new("folder").required(true).value_parser(value_parser!(PathBuf)))
}

/// The folder to write to, if this is the subcommand that was given.
pub fn folder(matches: &ArgMatches) -> Option<&PathBuf> {
    matches.subcommand_matches(NAME)?.get_one("folder")
}

/// Writes `mpmi.1`, `mpmi.bash`, `_mpmi` and `mpmi.fish`.
pub fn run(folder: &Path) -> io::Result<()> {
    fs::write(folder.join("mpmi.1"), manual()?)?;
    for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
        clap_complete::generate_to(shell, &mut Command::command(), "mpmi", folder)?;
    }
    Ok(())
}

/// One page, with a section for each subcommand.
fn manual() -> io::Result<String> {
    let mut command = Command::command().disable_help_subcommand(true);
    command.build();
    let (mut page, whole) = (Vec::new(), Man::new(command.clone()));
    whole.render_title(&mut page)?;
    whole.render_name_section(&mut page)?;
    whole.render_synopsis_section(&mut page)?;
    whole.render_options_section(&mut page)?;
    let mut page = String::from_utf8_lossy(&page).into_owned();
    for subcommand in command.get_subcommands() {
        let (mut section, part) = (Vec::new(), Man::new(subcommand.clone()));
        part.render_description_section(&mut section)?;
        part.render_synopsis_section(&mut section)?;
        part.render_options_section(&mut section)?;
        let heading = format!(".SH MPMI {}", subcommand.get_name().to_uppercase());
        page += &String::from_utf8_lossy(&section).replace(".SH ", ".SS ").replace(".SS DESCRIPTION", &heading);
    }
    Ok(page)
}
