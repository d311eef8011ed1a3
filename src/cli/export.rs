use crate::cli::{Options, output::Verdict};
use crate::failure::{Failure, Result};

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args, _: &Options) -> Result<Verdict> {
    Err(Failure::bad_input("not built yet"))
}
