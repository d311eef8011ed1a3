//! `panelctl run`.

use super::{Options, output};
use crate::run::Request;
use std::{ffi::OsString, process::ExitCode};

#[derive(clap::Args)]
#[command(
    after_help = "The exit status is the program's; 127 if it is not found, and 126 if it cannot be executed"
)]
pub struct Args {
    /// A compositor, a kiosk application, or a script that starts one
    program: OsString,
    /// Its arguments
    #[arg(
        value_name = "ARG",
        trailing_var_arg = true,
        allow_hyphen_values = true
    )]
    arguments: Vec<OsString>,
}

pub fn run(args: Args, options: &Options) -> ExitCode {
    let request = Request {
        program: args.program,
        arguments: args.arguments,
        socket: options.socket.clone(),
        panel: options.panel.clone(),
    };
    match crate::run::run(request) {
        Ok(code) => ExitCode::from(code),
        Err(failure) => output::exit_code(Err(failure)),
    }
}
