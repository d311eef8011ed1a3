//! `--source`: decides what is traced and what is sampled.

use super::probes::trace_inputs;
use super::signals::{Input, Source, Watched};
use super::sources::Sources;
use super::sysfs::attribute;
use panelctl_core::failure::{Failure, Result};
use panelctl_hw::tracefs::{Instance, Tracefs};
use std::mem::discriminant;

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum Choice {
    /// Trace what the kernel can, and sample the rest
    #[default]
    Auto,
    /// Exact times from tracefs, or else an error
    Trace,
    /// Read each signal again and again; it needs no tracing in the kernel
    Sample,
}

pub struct Access {
    pub(super) choice: Choice,
    pub(super) instance: Option<Instance>,
    /// The first reason for which something is not traced.
    pub(super) obstacle: Option<Failure>,
}

impl Access {
    pub fn open(choice: Choice) -> Result<Self> {
        let mut access = Self {
            choice,
            instance: None,
            obstacle: None,
        };
        let is_root = nix::unistd::geteuid().is_root();
        if choice != Choice::Sample {
            match Tracefs::open().and_then(Tracefs::instance) {
                Ok(instance) => access.instance = Some(instance),
                Err(failure) => access.give_up(failure)?,
            }
        }
        if access.instance.is_none() && !is_root {
            return Err(Failure::device("watching the kernel needs root")
                .hint("run the same command with sudo"));
        }
        Ok(access)
    }

    /// Fails if sampling is no way out.
    fn give_up(&mut self, failure: Failure) -> Result<()> {
        if self.choice == Choice::Trace {
            return Err(failure);
        }
        self.obstacle.get_or_insert(failure);
        Ok(())
    }

    /// `None` if what `set_up` would trace has to be sampled.
    pub(super) fn trace<T>(
        &mut self,
        set_up: impl FnOnce(&Instance) -> Result<T>,
    ) -> Result<Option<T>> {
        match self.instance.as_ref().map(set_up).transpose() {
            Ok(traced) => Ok(traced),
            Err(failure) => self.give_up(failure).map(|()| None),
        }
    }

    /// Traces each kind of input where that works, and leaves the rest to be sampled.
    pub(super) fn assign(&mut self, watched: &mut [Watched], sources: &Sources) -> Result<()> {
        let mut all: Vec<&mut Source> = watched.iter_mut().flat_map(|it| &mut it.sources).collect();
        all.retain(|it| !matches!(it.input, Input::PanelBacklight | Input::AlwaysOn));
        let mut kinds: Vec<Vec<&mut Source>> = Vec::new();
        for source in all {
            if self.trace(|_| has_name_in_trace(&source.input))?.is_none()
                || self.prefers_pin(source, sources)
            {
                sample(source, sources);
                continue;
            }
            match kinds
                .iter_mut()
                .find(|it| discriminant(&it[0].input) == discriminant(&source.input))
            {
                Some(kind) => kind.push(source),
                None => kinds.push(vec![source]),
            }
        }
        let lines: Vec<u32> = kinds
            .iter()
            .flatten()
            .filter_map(|it| it.input.line()?.number)
            .collect();
        for kind in kinds {
            if self
                .trace(|it| trace_inputs(it, &kind[0].input, &lines))?
                .is_none()
            {
                kind.into_iter().for_each(|it| sample(it, sources));
            }
        }
        Ok(())
    }

    /// Without its line's number, the trace puts a regulator's edge anywhere in its off-on delay.
    fn prefers_pin(&self, source: &Source, sources: &Sources) -> bool {
        let is_unnumbered = source.input.line().is_some_and(|it| it.number.is_none());
        self.choice == Choice::Auto && is_unnumbered && sources.debugfs.is_some()
    }
}

fn has_name_in_trace(input: &Input) -> Result<()> {
    match input {
        Input::Gpio(line) if line.number.is_none() => {
            let message = format!(
                "the kernel does not tell the numbers under which {}'s lines are traced",
                line.chip
            );
            Err(Failure::device(message)
                .hint("build it with CONFIG_GPIO_SYSFS and CONFIG_GPIO_SYSFS_LEGACY, or leave out --source"))
        }
        Input::Regulator(regulator) if regulator.has_namesake => {
            let message = format!(
                "several regulators are called `{}`, and the trace shows only names",
                regulator.name
            );
            Err(Failure::device(message)
                .hint("give each its own regulator-name, or leave out --source"))
        }
        _ => Ok(()),
    }
}

/// A regulator is sampled at its line, since a read of its state waits out its delays.
pub(super) fn sample(source: &mut Source, sources: &Sources) {
    source.is_sampled = true;
    if let Input::Regulator(regulator) = &source.input
        && let Some(pin) = &regulator.pin
        && let Some(is_high) = sources.is_high(pin)
        // A pad that reads low while the regulator has it high cannot be read.
        && (is_high || pin.level(false).is_on() == (attribute(&regulator.folder, "state") == "enabled"))
    {
        source.input = Input::Gpio(pin.clone());
    }
}
