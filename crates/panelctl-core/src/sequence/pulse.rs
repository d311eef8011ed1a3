//! The order of a pin's pulse. Its two steps rise like any signal, and fall with the pin.

use super::Rule;
use super::node::{Link, Node, Order, index};
use std::time::Duration;

/// Each pin that has a pulse, and the two steps of that.
pub fn all(nodes: &[Node]) -> impl Iterator<Item = (usize, [usize; 2])> {
    nodes.iter().enumerate().filter_map(|(pin, node)| {
        let [high, low] = node.signal.pulse()?;
        Some((pin, [index(nodes, &high)?, index(nodes, &low)?]))
    })
}

/// An order of a step's fall is its pin's. `None` if both its ends are then that pin.
pub fn of_lines(nodes: &[Node], mut order: Order) -> Option<Order> {
    if !order.is_rising {
        order.first = index(nodes, &nodes[order.first].signal.line())?;
        order.then = index(nodes, &nodes[order.then].signal.line())?;
    }
    (order.first != order.then).then_some(order)
}

/// A pulse that is given up falls at its pin's place in the power-down, with its pin's minima.
pub fn add_falls(
    nodes: &[Node],
    links: &[Link],
    rules: &[Rule],
    frame: Duration,
    orders: &mut Vec<Order>,
) {
    for (pin, steps) in all(nodes) {
        let mut of_pin = orders.clone();
        of_pin.retain(|it| !it.is_rising && (it.first == pin || it.then == pin));
        for order in &mut of_pin {
            for link in links {
                let rule = &rules[link.rule];
                let is_between_falls = !rule.from.is_rising && !rule.to.is_rising;
                if is_between_falls && (link.from, link.to) == (order.first, order.then) {
                    order.gap = order.gap.max(rule.min(frame));
                }
            }
        }
        for step in steps {
            let place = |at: usize| if at == pin { step } else { at };
            orders.push(Order::new(pin, step, false));
            orders.extend(of_pin.iter().map(|order| Order {
                first: place(order.first),
                then: place(order.then),
                ..*order
            }));
        }
    }
}
