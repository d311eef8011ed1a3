//! `panelctl completions` and the man page, both from the definition of the command line.

use super::output::{self, Verdict};
use clap::Command;
use clap_mangen::Man;
use panelctl_core::failure::{Failure, Result};
use std::io::{self, Write};

const FILES: &str = r".SH FILES
.TP
/etc/panelctl/panelctl.toml
The board. Its keys are in /usr/share/doc/panelctl/configuration.md.
.TP
/etc/panelctl/profiles
Datasheet profiles, beside the built-in ones.
.TP
/run/panelctl/io.panelctl
The Varlink socket.
.TP
/var/lib/panelctl/state.json
Brightness and wear.
.SH SEE ALSO
paneld(8)
";

#[derive(clap::Args)]
pub struct CompletionArgs {
    shell: clap_complete::Shell,
}

pub fn completions(args: CompletionArgs, mut command: Command) -> Result<Verdict> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "panelctl", &mut script);
    output::deliver(&script, None).map(|()| Verdict::Yes)
}

pub fn run(command: Command) -> Result<Verdict> {
    output::deliver(&page(command).map_err(Failure::device)?, None).map(|()| Verdict::Yes)
}

/// One page for all the commands.
fn page(command: Command) -> io::Result<Vec<u8>> {
    let man = Man::new(command.clone());
    let mut page = Vec::new();
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_options_section(&mut page)?;
    writeln!(page, ".SH COMMANDS")?;
    describe_commands(&command, command.get_name(), &mut page)?;
    writeln!(
        page,
        ".SH NOTES\n{}\n{}",
        command.get_after_help().unwrap_or_default(),
        FILES.trim_end()
    )?;
    Ok(page)
}

fn describe_commands(parent: &Command, path: &str, page: &mut Vec<u8>) -> io::Result<()> {
    for command in parent
        .get_subcommands()
        .filter(|command| !command.is_hide_set())
    {
        let path = format!("{path} {}", command.get_name());
        let mut options = Vec::new();
        writeln!(
            page,
            ".SS {path}\n{}",
            command.get_about().unwrap_or_default()
        )?;
        Man::new(command.clone().disable_help_flag(true)).render_options_section(&mut options)?;
        let options = String::from_utf8_lossy(&options);
        options
            .lines()
            .filter(|line| !line.starts_with(".SH"))
            .try_for_each(|line| writeln!(page, "{line}"))?;
        if let Some(examples) = command.get_after_help()
            && !command.has_subcommands()
        {
            // A plain hyphen is typeset as a character that no shell takes.
            let examples = examples
                .to_string()
                .replace('-', r"\-")
                .replace('\'', r"\(aq");
            writeln!(page, ".PP\n.nf\n{examples}\n.fi")?;
        }
        describe_commands(command, &path, page)?;
    }
    Ok(())
}
