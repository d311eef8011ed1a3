//! The period and the duties that a panel's pwm-backlight node gives.

use super::tree::{MOST_LEVELS, Node, Tree};
use crate::panel::{BacklightPwm, Duties, Facts};

/// The node that the panel names or, in a fragment that names none, the only backlight with a PWM.
fn find(tree: &Tree, panel: usize) -> Option<usize> {
    tree.target(panel, "backlight").or_else(|| {
        let is_backlight = |node: &Node| {
            let is_named = node.name.contains("backlight") && !node.has("compatible");
            node.has("pwms") && (is_named || node.string("compatible") == Some("pwm-backlight"))
        };
        let mut all = (0..tree.nodes.len()).filter(|at| is_backlight(&tree.nodes[*at]));
        match (all.next(), all.next()) {
            (Some(only), None) if tree.lineage(only).all(Node::is_enabled) => Some(only),
            _ => None,
        }
    })
}

pub fn add_facts(tree: &Tree, panel: usize, facts: &mut Facts) {
    let Some(at) = find(tree, panel) else { return };
    let node = &tree.nodes[at];
    let fields = node.fields("");
    fields.pass_over("pwms pwm-names brightness-levels num-interpolated-steps default-brightness*");
    facts.leave_out_unread("the backlight's ", &fields);
    let Some(pwms) = node.properties.get("pwms") else {
        return;
    };
    // A chip with one channel may leave the channel out of its specifier.
    let chip_cells = tree
        .target(at, "pwms")
        .and_then(|chip| tree.nodes[chip].number("#pwm-cells"));
    let place = if chip_cells == Some(1) || pwms.cells.len() == 2 {
        1
    } else {
        2
    };
    let is_inverted = match pwms.cells.get(place + 1) {
        Some(Ok(flags)) => flags & 1 == 1,
        Some(Err(name)) => name.contains("INVERTED"),
        None => false,
    };
    if is_inverted {
        facts.leave_out("the backlight's inverted PWM");
    }
    match pwms.cells.get(place) {
        Some(Ok(period_ns @ 1..)) => {
            facts.pwm = Some(BacklightPwm {
                period_ns: *period_ns,
                duties: duties(node),
            });
        }
        _ => facts.leave_out("the backlight's PWM period, which has no value in this file"),
    }
}

/// As pwm-backlight works them out. The level with the index 0 is dark, whatever its value.
fn duties(node: &Node) -> Option<Duties> {
    let Some(table) = node.properties.get("brightness-levels") else {
        // Its own curve of lightness goes down to next to nothing, and it starts at half of it.
        return Some(Duties {
            least: 0.0,
            at_start: Some(0.184),
            most: 1.0,
        });
    };
    let table: Vec<u32> = table.cells.iter().cloned().collect::<Result<_, _>>().ok()?;
    let scale = f64::from(*table.iter().max()?);
    if table.len() >= MOST_LEVELS || scale == 0.0 {
        return None;
    }
    let steps = u64::from(node.number("num-interpolated-steps").unwrap_or(0).max(1));
    let last = (table.len() as u64 - 1) * steps;
    let share = |index: u64| {
        let low = table[(index / steps) as usize];
        let high = table.get((index / steps) as usize + 1).unwrap_or(&low);
        let rise = (f64::from(*high) - f64::from(low)) * (index % steps) as f64 / steps as f64;
        (f64::from(low) + rise.trunc()) / scale
    };
    // The extremes lie at the table's entries or beside them. A duty of 0 is dark too.
    let beside_entries =
        (0..table.len() as u64).flat_map(|at| [1, steps - 1, steps].map(|it| at * steps + it));
    let levels = beside_entries.filter(|index| (1..=last).contains(index));
    let lit: Vec<f64> = levels.map(share).filter(|it| *it > 0.0).collect();
    let start = node
        .number("default-brightness-level")
        .map(|it| u64::from(it).min(last));
    Some(Duties {
        least: lit.iter().copied().reduce(f64::min)?,
        most: lit.iter().copied().reduce(f64::max)?,
        at_start: start
            .filter(|index| *index > 0)
            .map(share)
            .filter(|it| *it > 0.0),
    })
}
