//! Works out the order of a graph's edges, and proves that its intervals can all be met.
//!
//! Constraints are added from the most binding to the least: light inside video inside supply,
//! the datasheet's minima, its maxima, and last the usual order for whatever it leaves open. A
//! datasheet's constraint that contradicts those before it is a conflict. A usual one is left out.

use super::network::{Nanos, Network, duration, nanos, node};
use super::node::{Conflict, Link, Node, Order, index};
use super::pulse;
use super::rule::{TIME_FOR_CALLS, hpd_window, rise_time};
use super::{Delays, Event, Rule, Sequence, Signal, Wiring};
use crate::text::{decimal, join};
use std::time::Duration;

#[derive(Default)]
pub struct Ordering {
    pub links: Vec<Link>,
    pub orders: Vec<Order>,
    pub conflict: Option<Conflict>,
}

struct Builder<'a> {
    nodes: &'a [Node],
    rules: &'a mut [Rule],
    frame: Duration,
    network: Network,
    result: Ordering,
}

pub fn work_out(
    nodes: &[Node],
    rules: &mut [Rule],
    sheet: &Sequence,
    wiring: &Wiring,
    frame: Duration,
) -> Ordering {
    let mut builder = Builder {
        nodes,
        rules,
        frame,
        network: Network::default(),
        result: Ordering::default(),
    };
    builder.add_fixed_orders();
    builder.add_rules();
    builder.mirror_orders();
    builder.add_usual_orders(|rail| rise_time(sheet, rail, wiring));
    builder.set_reserves();
    if wiring.delays == Delays::Typical {
        builder.add_typical_delays();
    }
    let Ordering { orders, links, .. } = &mut builder.result;
    pulse::add_falls(nodes, links, builder.rules, frame, orders);
    builder.result
}

impl Builder<'_> {
    fn index(&self, signal: &Signal) -> Option<usize> {
        index(self.nodes, signal)
    }

    /// Adds the order unless the constraints so far rule it out; then returns those.
    fn try_order(&mut self, order: Order, rule: Option<usize>) -> Result<(), Vec<usize>> {
        let Some(mut order) = pulse::of_lines(self.nodes, order) else {
            return Ok(());
        };
        let first = node(order.first, order.is_rising);
        let then = node(order.then, order.is_rising);
        if let Some((least, rules)) = self.network.least(then, first)
            && least + nanos(order.gap) >= 0
        {
            return Err(rules);
        }
        self.network.at_least(first, then, order.gap, rule);
        // A rule's own minimum depends on the frame time, so the schedule takes it from the link.
        if rule.is_some() {
            order.gap = Duration::ZERO;
        }
        if !self.result.orders.contains(&order) {
            self.result.orders.push(order);
        }
        Ok(())
    }

    /// Adds an order that no datasheet states, as far as it leaves the maxima time for the calls.
    fn prefer(&mut self, order: Order) {
        let Some(order) = pulse::of_lines(self.nodes, order) else {
            return;
        };
        let first = node(order.first, order.is_rising);
        let then = node(order.then, order.is_rising);
        let room = match self.network.least(then, first) {
            Some((least, _)) => duration(-least).checked_sub(TIME_FOR_CALLS),
            None => Some(order.gap),
        };
        if let Some(room) = room {
            let gap = room.min(order.gap);
            let _ = self.try_order(Order { gap, ..order }, None);
        }
    }

    /// `top` rises after `base` and falls before it, as far as the constraints so far allow.
    fn rest_on(&mut self, top: usize, base: usize, gap: Duration) {
        let rise = Order::new(base, top, true);
        self.prefer(Order { gap, ..rise });
        self.prefer(Order::new(top, base, false));
    }

    fn add_fixed_orders(&mut self) {
        let pairs = [
            (Signal::Video, Signal::Supply),
            (Signal::Light, Signal::Video),
        ];
        for (top, base) in pairs {
            if let Some((top, base)) = self.index(&top).zip(self.index(&base)) {
                self.rest_on(top, base, Duration::ZERO);
            }
        }
        for (pin, [high, low]) in pulse::all(self.nodes) {
            let _ = self.try_order(Order::new(high, low, true), None);
            let _ = self.try_order(Order::new(low, pin, true), None);
        }
        let [supply, hpd, video] =
            [Signal::Supply, Signal::Hpd, Signal::Video].map(|it| self.index(&it));
        let (Some(supply), Some(hpd), Some(video)) = (supply, hpd, video) else {
            return;
        };
        let _ = self.try_order(Order::new(supply, hpd, true), None);
        let _ = self.try_order(Order::new(hpd, video, true), None);
        // The rest has to fit also when the panel takes all the time that it may.
        let (latest, _) = hpd_window(self.rules, false, self.frame);
        let is_latest =
            |rule: &Rule| rule.to.signal == Signal::Hpd && rule.max(self.frame) == Some(latest);
        let rule = self.rules.iter().position(is_latest);
        self.network
            .at_least(node(supply, true), node(hpd, true), latest, rule);
    }

    fn add_rules(&mut self) {
        for (at, rule) in self.rules.iter().enumerate() {
            if rule.is_planned
                && let Some(from) = self.index(&rule.from.signal)
                && let Some(to) = self.index(&rule.to.signal)
            {
                let reserve = Duration::ZERO;
                self.result.links.push(Link {
                    rule: at,
                    from,
                    to,
                    reserve,
                });
            }
        }
        let mut ordered = self.result.links.clone();
        ordered.retain(|link| self.rules[link.rule].is_scheduled());
        let is_assumed = |link: &Link| self.rules[link.rule].interval.is_assumed();
        let (assumed, stated): (Vec<Link>, Vec<Link>) = ordered.into_iter().partition(is_assumed);
        for link in &stated {
            self.add_minimum(link);
        }
        for link in &stated {
            self.add_maximum(link);
        }
        for link in &assumed {
            // A stated maximum outranks a cautious minimum.
            let (from, to) = self.ends(link);
            if let Some((least, _)) = self.network.least(to, from) {
                let half_of_room = duration(-least) / 2;
                if half_of_room < self.rules[link.rule].min(self.frame) {
                    self.rules[link.rule].shorten_to(half_of_room);
                }
            }
            self.add_minimum(link);
        }
    }

    fn ends(&self, link: &Link) -> (usize, usize) {
        let is_rising = self.rules[link.rule].to.is_rising;
        (node(link.from, is_rising), node(link.to, is_rising))
    }

    fn names(&self, rules: &[usize]) -> String {
        join(rules.iter().map(|at| self.rules[*at].name()), " and ")
    }

    fn note_conflict(&mut self, link: &Link, why: String) {
        let name = self.rules[link.rule].name().clone();
        self.result.conflict.get_or_insert(Conflict { name, why });
    }

    fn add_minimum(&mut self, link: &Link) {
        let rule = &self.rules[link.rule];
        let mut order = Order::new(link.from, link.to, rule.to.is_rising);
        order.gap = rule.min(self.frame);
        let Err(others) = self.try_order(order, Some(link.rule)) else {
            return;
        };
        let rule = &self.rules[link.rule];
        let cause = match &others[..] {
            [] => "it always comes after".into(),
            others => format!("by {} it comes after", self.names(others)),
        };
        let why = format!(
            "{} puts {} before {}, and {cause}",
            rule.name(),
            rule.from,
            rule.to
        );
        self.note_conflict(link, why);
        // The planner could never find a time for it.
        self.result.links.retain(|it| it != link);
    }

    fn add_maximum(&mut self, link: &Link) {
        let rule = &self.rules[link.rule];
        let (from, to) = self.ends(link);
        let (Some(printed), Some(max)) = (rule.max(self.frame), rule.planned_max(self.frame))
        else {
            return;
        };
        let path = self.network.least(from, to);
        let (least, others) = path.unwrap_or((Nanos::MIN, Vec::new()));
        if least < nanos(max) && least <= nanos(printed) {
            return self.network.at_most(from, to, max, Some(link.rule));
        }
        let ms = |time: Duration| decimal(time.as_secs_f64() * 1000.0, 3);
        let cause = match others.len() {
            0 => format!("{} needs", rule.name()),
            1 => format!("{} needs", self.names(&others)),
            _ => format!("{} need", self.names(&others)),
        };
        let why = format!(
            "from {} to {}, {cause} at least {} ms and {} allows at most {} ms",
            rule.from,
            rule.to,
            ms(duration(least)),
            rule.name(),
            ms(printed),
        );
        self.note_conflict(link, why);
    }

    /// Where only one half of the cycle is drawn, the other is its reverse.
    fn mirror_orders(&mut self) {
        let mut orders = self.result.orders.clone();
        // If not all can be reversed, a pin gives way: a wrong order of rails does more harm.
        let is_pin = |at: usize| matches!(self.nodes[at].signal.line(), Signal::Pin(_));
        orders.sort_by_key(|order| is_pin(order.first) || is_pin(order.then));
        let hpd = self.index(&Signal::Hpd);
        for order in orders {
            if hpd != Some(order.first) && hpd != Some(order.then) {
                self.prefer(Order::new(order.then, order.first, !order.is_rising));
            }
        }
    }

    /// Supply, rails, pins, video, LED supply, PWM, light. A signal waits for the ramps below it.
    fn add_usual_orders(&mut self, rise_time: impl Fn(&Signal) -> Duration) {
        let nodes = self.nodes;
        // Where two usual orders cannot both be had, the lower rank wins.
        let mut pairs = Vec::new();
        for (top, upper) in nodes.iter().enumerate() {
            for (base, lower) in nodes[..top].iter().enumerate() {
                let rank = match (upper.signal.line(), lower.signal.line()) {
                    (Signal::Hpd, _) | (_, Signal::Hpd) => continue,
                    (Signal::Rail(_), Signal::Rail(_)) | (Signal::Pin(_), Signal::Pin(_)) => {
                        continue;
                    }
                    (_, Signal::Supply) => 0,
                    _ if upper.is_optional || lower.is_optional => continue,
                    (Signal::Light, _) => 1,
                    (Signal::Video, _) | (_, Signal::Video) => 2,
                    _ => 3,
                };
                pairs.push((rank, top, base));
            }
        }
        // The kernel's supply lasts as long as the video, so an input may be high only inside that.
        if let (None, Some(video)) = (self.index(&Signal::Supply), self.index(&Signal::Video)) {
            let inputs = (0..video).filter(|at| nodes[*at].signal != Signal::Hpd);
            for at in inputs {
                self.keep_inside_video(at, video);
            }
        }
        pairs.sort_by_key(|(rank, ..)| *rank);
        for (_, top, base) in pairs {
            let is_stated = |link: &Link| {
                (link.from, link.to) == (base, top) && self.rules[link.rule].to.is_rising
            };
            let signal = &nodes[base].signal;
            let mut gap = Duration::ZERO;
            if signal.is_rail() && !self.result.links.iter().any(is_stated) {
                gap = rise_time(signal);
            }
            self.rest_on(top, base, gap);
        }
    }

    /// A signal that has to come before the video, or to outlast it, would feed the unpowered panel.
    /// Only one that the datasheet times against the supply itself may do that.
    fn keep_inside_video(&mut self, at: usize, video: usize) {
        let precedes_supply = self.result.links.iter().any(|link| {
            let interval = &self.rules[link.rule].interval;
            let ends_at_supply = matches!(interval.to, Event::SupplyOn | Event::SupplyUp);
            link.from == at && interval.from.is_rising() && ends_at_supply
        });
        for order in [Order::new(video, at, true), Order::new(at, video, false)] {
            let Err(rules) = self.try_order(order, None) else {
                continue;
            };
            if precedes_supply {
                continue;
            }
            let name = rules.first().map(|it| self.rules[*it].name().clone());
            let name = name.unwrap_or_default();
            let why = format!(
                "{} has to be on without video, when the kernel has the supply off",
                self.nodes[at].signal
            );
            self.result.conflict.get_or_insert(Conflict { name, why });
        }
    }

    /// Each maximum keeps half of its slack in reserve, and a window without width all of it.
    fn set_reserves(&mut self) {
        for at in 0..self.result.links.len() {
            let link = self.result.links[at];
            let rule = &self.rules[link.rule];
            let (printed, max) = match rule.max(self.frame).zip(rule.planned_max(self.frame)) {
                Some(maxima) if rule.is_scheduled() => maxima,
                _ => continue,
            };
            let (from, to) = self.ends(&link);
            let least = self.network.least(from, to).map_or(0, |(least, _)| least);
            let slack = duration(nanos(max) - least);
            let reserve = (slack / 2).max((max - printed).min(slack));
            if !reserve.is_zero() {
                self.network
                    .at_most(from, to, max.saturating_sub(reserve), None);
                self.result.links[at].reserve = reserve;
            }
        }
    }

    /// Lengthens each minimum towards its typical figure, as far as the maxima and their reserves allow.
    fn add_typical_delays(&mut self) {
        for link in self.result.links.clone() {
            let rule = &self.rules[link.rule];
            let Some(mut typical) = rule.printed_typical(self.frame) else {
                continue;
            };
            if rule.is_scheduled() {
                let (from, to) = self.ends(&link);
                if let Some((least, _)) = self.network.least(to, from) {
                    typical = typical.min(duration(-least));
                }
                self.network.at_least(from, to, typical, None);
            }
            if rule.to.signal != Signal::Hpd {
                self.rules[link.rule].typical = typical;
            }
        }
    }
}
