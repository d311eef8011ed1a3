//! A made-up reset pulse for the Innolux AT070TN92, and a judge that shares no code with the product.

/// The text of that panel's profile, with the pulse.
pub fn with_pulse(profile: &str) -> String {
    const ROWS: &str = r#"[sequence]
P1 = { from = "VGH-up", to = "RESET-high1", min_ms = 5 }
P2 = { from = "RESET-high1", to = "RESET-low1", min_ms = 10 }
P3 = { from = "RESET-low1", to = "RESET-high", min_ms = 2, max_ms = 30 }
P4 = { from = "RESET-high", to = "video-on", min_ms = 30, typ_ms = 60 }
P5 = { from = "RESET-low", to = "VGH-off", min_ms = 8 }"#;
    profile.replace("[sequence]", ROWS)
}

/// A signal's name, whether it rises, and its time in ms.
pub type Edge<'a> = (&'a str, bool, f64);

/// The time from the end of each whole pulse to its video, or the first breach.
pub fn judge(edges: &[Edge]) -> Result<Vec<f64>, String> {
    const ROUNDING_MS: f64 = 1e-5;
    let mut vgh_rose = None;
    // Those of RESET since VGH rose. The first is a rise.
    let mut reset: Vec<f64> = Vec::new();
    let mut waits = Vec::new();
    for &(name, rises, ms) in edges {
        let is_after = |start: f64, least: f64| ms - start >= least - ROUNDING_MS;
        let is_kept = match (name, rises, &reset[..]) {
            ("VGH", true, _) | ("VGH", false, []) => reset.is_empty(),
            ("VGH", false, [.., last]) => reset.len().is_multiple_of(2) && is_after(*last, 8.0),
            ("RESET", true, []) => vgh_rose.is_some_and(|start| is_after(start, 5.0)),
            ("RESET", true, [first, dip]) => {
                dip - first >= 10.0 - ROUNDING_MS && is_after(*dip, 2.0) && ms - dip <= 30.0
            }
            ("RESET", rises, _) => !rises,
            ("video", true, [_, _, last]) => {
                waits.push(ms - last);
                is_after(*last, 30.0)
            }
            ("video", true, _) => false,
            _ => true,
        };
        if !is_kept {
            return Err(format!("{name} at {ms} ms, after RESET at {reset:?}"));
        }
        if name == "RESET" {
            reset.push(ms);
        } else if name == "VGH" {
            vgh_rose = rises.then_some(ms);
            reset.clear();
        }
    }
    Ok(waits)
}
