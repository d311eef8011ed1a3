//! The rates that variable refresh may take.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VrrRange {
    /// The rates at which the stretched mode is still inside every window.
    pub min_hz: f64,
    pub max_hz: f64,
    /// How low the datasheet lets variable refresh go.
    pub datasheet_min_hz: Option<f64>,
    pub note: String,
}
