//! The command line of `paneld`. It is read with `lexopt`, since `clap` would be an eighth of the program.

use super::{DEFAULT_RUNTIME_DIR, DEFAULT_SOCKET, DEFAULT_STATE_DIR, Paths};
use crate::config;
use lexopt::Arg::{Long, Short};
use lexopt::ValueExt;
use panelctl_core::failure::{Failure, Result};

const HELP: &str = "\
Lights the board's LCD panels by their datasheets

Usage: paneld [OPTIONS]

Options:
      --config FILE         The board [default: /etc/panelctl/panelctl.toml]
      --profiles FOLDER     More profiles [default: /etc/panelctl/profiles]
      --socket PATH         Varlink [default: /run/panelctl/io.panelctl]
      --state-dir FOLDER    Brightness and wear [default: /var/lib/panelctl]
      --runtime-dir FOLDER  The lock and the off-times [default: /run/panelctl]
      --check               Check the configuration, and touch nothing
      --grant USER          As root: make the state folder for USER, and open up the devices
  -h, --help                Print this help
  -V, --version             Print the version

SIGTERM powers the panels down in sequence, and SIGHUP reloads. See paneld(8).";

pub enum Task {
    Run(Paths),
    Check(Paths),
    Grant(Paths, String),
    Print(&'static str),
}

pub fn parse() -> Result<Task> {
    read(lexopt::Parser::from_env())
        .map_err(|error| Failure::bad_input(error).hint("paneld --help"))
}

fn read(mut parser: lexopt::Parser) -> Result<Task, lexopt::Error> {
    let mut paths = Paths {
        config: config::DEFAULT_PATH.into(),
        profiles: None,
        socket: DEFAULT_SOCKET.into(),
        state_dir: DEFAULT_STATE_DIR.into(),
        runtime_dir: DEFAULT_RUNTIME_DIR.into(),
    };
    let mut is_check = false;
    let mut grantee = None;
    while let Some(argument) = parser.next()? {
        match argument {
            Long("config") => paths.config = parser.value()?.into(),
            Long("profiles") => paths.profiles = Some(parser.value()?.into()),
            Long("socket") => paths.socket = parser.value()?.into(),
            Long("state-dir") => paths.state_dir = parser.value()?.into(),
            Long("runtime-dir") => paths.runtime_dir = parser.value()?.into(),
            Long("check") => is_check = true,
            Long("grant") => grantee = Some(parser.value()?.string()?),
            Short('h') | Long("help") => return Ok(Task::Print(HELP)),
            Short('V') | Long("version") => {
                return Ok(Task::Print(concat!("paneld ", env!("CARGO_PKG_VERSION"))));
            }
            _ => return Err(argument.unexpected()),
        }
    }
    Ok(match grantee {
        _ if is_check => Task::Check(paths),
        Some(user) => Task::Grant(paths, user),
        None => Task::Run(paths),
    })
}
