//! Runs an observation through the monitor, which gives the transitions and their verdicts.

use super::cure;
use super::observation::{Observation, Origin};
use panelctl_core::sequence::record::{Signals, Trace, Transition, TransitionKind};
use panelctl_core::sequence::{
    Connection, Context, Enforcer, Graph, Level, Monitor, Owner, Recorder, Signal, Wiring,
};
use panelctl_core::text::Text;
use panelctl_daemon::config::PanelConfig;
use panelctl_profile::Profile;
use std::time::Duration;

/// No signal is paneld's here, so none is planned for or moved to another's edge.
pub fn wiring(observation: &Observation, config: Option<&PanelConfig>) -> Wiring {
    let mut wiring = Wiring::new(Connection::unseen(Owner::Kernel));
    let supplies = config.map(PanelConfig::supplies).unwrap_or_default();
    for seen in &observation.signals {
        let owner = if seen.signal == Signal::Hpd {
            Owner::Panel
        } else {
            Owner::Kernel
        };
        let mut connection = Connection::seen(owner);
        if let Some((_, _, supply)) = supplies
            .iter()
            .find(|(_, signal, _)| *signal == seen.signal)
        {
            connection.rise_ms = supply.rise_ms;
            connection.fall_ms = supply.fall_ms;
        }
        wiring = wiring.with(seen.signal.clone(), connection);
    }
    wiring
}

pub fn record(
    panel: Text,
    graph: &Graph,
    frame: Duration,
    profile: &Profile,
    observation: &Observation,
) -> Trace {
    // Edges of one sample go in the datasheet's order. Their spans overlap, so the monitor does not trust that.
    let place = |signal: &Signal| {
        graph
            .signals()
            .position(|(it, _)| it == signal)
            .unwrap_or(0) as isize
    };
    let mut edges = observation.edges.clone();
    edges.sort_by_cached_key(|(edge, span)| {
        let rank = if edge.is_rising {
            place(&edge.signal)
        } else {
            -1 - place(&edge.signal)
        };
        (span.after, span.before, rank)
    });
    let mut recorder = Recorder::new(usize::MAX);
    let context = Context {
        profile: Some(&profile.id),
        ..Context::default()
    };
    let mut edges = edges.into_iter().peekable();
    let starts = observation.starts();
    for (at, start) in starts.iter().enumerate() {
        let mut monitor = Monitor::new(graph.clone(), frame);
        for signal in &start.on {
            monitor.assume(&signal.rise(), start.at);
        }
        monitor.start_audit();
        let next = starts.get(at + 1).map(|next| next.at);
        while let Some((edge, span)) =
            edges.next_if(|(_, span)| next.is_none_or(|next| span.after <= next))
        {
            let edge = monitor.recognize(edge, span);
            recorder.observe(&mut monitor, &edge, span, context);
            // Video that comes under the light ends a transition, as the light itself does.
            if edge == Signal::Video.rise() && monitor.level(&Signal::Light) == Level::On {
                recorder.close();
            }
        }
        recorder.finish(&mut monitor, next.unwrap_or(observation.end));
    }
    let has_video = observation
        .signals
        .iter()
        .any(|it| it.signal == Signal::Video);
    let mut transitions: Vec<_> = recorder.into_transitions().into();
    for transition in &mut transitions {
        if has_video && is_lit_without_video(transition) {
            transition.kind = TransitionKind::LitWithoutVideo;
        }
    }
    Trace { panel, transitions }
}

/// The recorder names a transition as if the light came last and went first.
fn is_lit_without_video(transition: &Transition) -> bool {
    let mut now = transition.before;
    let is_white = |it: Signals| it.light && !it.video;
    let was_white = is_white(now);
    for edge in transition.edges.iter().map(|it| &it.edge) {
        match edge.signal {
            Signal::Video => now.video = edge.is_rising,
            Signal::Light => now.light = edge.is_rising,
            _ => {}
        }
    }
    match transition.kind {
        TransitionKind::Dark => was_white || is_white(now),
        TransitionKind::Light => is_white(now),
        TransitionKind::ModeChange => {
            !transition
                .edges
                .iter()
                .any(|it| it.edge.signal == Signal::Light)
                && now.light
        }
        _ => false,
    }
}

pub fn name_holders(trace: &mut Trace, graph: &Graph, observation: &Observation) {
    for row in trace
        .transitions
        .iter_mut()
        .flat_map(|it| &mut it.intervals)
    {
        let Some(rule) = graph.rules().iter().find(|rule| *rule.name() == row.name) else {
            continue;
        };
        if !rule.is_judged {
            row.enforcer = Enforcer::NotObservable;
        } else if !cure::is_kernels(rule, observation) {
            row.enforcer = match observation.origin {
                Origin::Log => Enforcer::Unknown,
                _ => Enforcer::Application,
            };
        }
    }
}
