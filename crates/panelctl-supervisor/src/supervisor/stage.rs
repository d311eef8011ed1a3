//! How far a held call has come.

use nix::errno::Errno;
use panelctl_core::moment::Moment;
use panelctl_hw::seccomp::Answer;

#[derive(Clone, Debug, PartialEq)]
pub enum Stage {
    /// Nothing has been done for it yet.
    Waiting,
    /// It has been carried out, and returns when these panels run or are paused.
    Starting(Vec<usize>),
    /// It is answered at this time.
    Due(Moment, Answer),
}

pub const CONTINUE: Stage = Stage::Due(Moment::BOOT, Answer::Continue);
pub const SUCCESS: Answer = Answer::Return(Ok(()));

pub fn returns(outcome: Result<(), Errno>) -> Stage {
    Stage::Due(Moment::BOOT, Answer::Return(outcome))
}
