//! `panelctl run`.

use super::{Options, output};
use panelctl_supervisor::Request;
use std::{ffi::OsString, process::ExitCode};

#[derive(clap::Args)]
pub struct Args {
    /// A compositor, a kiosk application or a script that starts one, and its arguments
    #[arg(value_name = "PROGRAM", required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

pub fn run(args: Args, options: &Options) -> ExitCode {
    let mut words = args.command.into_iter();
    let request = Request {
        program: words.next().unwrap_or_default(),
        arguments: words.collect(),
        socket: options.socket.clone(),
        panel: options.panel.clone(),
    };
    match panelctl_supervisor::run(request) {
        Ok(code) => ExitCode::from(code),
        Err(failure) => output::exit_code(Err(failure)),
    }
}
