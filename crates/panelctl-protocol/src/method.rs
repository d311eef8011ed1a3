//! The methods of `io.panelctl` and their replies.
//!
//! A client turns a [`Method`] into a [`Call`], and `paneld` turns the call back into the same
//! value. Each may also name a `panel`. The types here only carry values; `paneld` checks ranges.

use crate::status::Status;
use crate::varlink::{Call, Error};
use panelctl_core::policy::clock_check::Measurement;
use panelctl_core::ratings::Hdr;
use panelctl_core::text::Text;
use panelctl_core::timing::Mode;
use serde::{Deserialize, Serialize};

pub const INTERFACE: &str = "io.panelctl";

/// Declares the enum and both conversions from one list. A derived `Deserialize` would not do,
/// since Varlink's error has to name the parameter that is wrong.
macro_rules! methods {
    ($($method:ident $({ $($parameter:ident: $kind:ty),* })?,)*) => {
        #[derive(Clone, Debug, PartialEq)]
        pub enum Method {
            $($method $({ $($parameter: $kind),* })?,)*
        }

        impl Method {
            fn bare_call(&self) -> Call {
                match self {
                    $(Self::$method $({ $($parameter),* })? => {
                        Call::new(format!("{INTERFACE}.{}", stringify!($method)))
                            $($(.with(stringify!($parameter), $parameter))*)?
                    })*
                }
            }

            /// Takes the parameters of the method `name` out of `call`.
            pub fn take_from(call: &mut Call, name: &str) -> Result<Self, Error> {
                match name {
                    $(stringify!($method) => Ok(
                        Self::$method $({ $($parameter: call.take(stringify!($parameter))?),* })?
                    ),)*
                    _ => Err(Error::method_not_found(&call.method)),
                }
            }
        }
    };
}

methods! {
    GetStatus,
    Watch,
    On,
    Off,
    Suspend,
    Resume,
    Wake,
    Inhibit,
    SetMode { mode: Option<String>, modeline: Option<String>, dry_run: Option<bool> },
    SetBrightness { level: String, fade_ms: Option<u64> },
    SetHdr { mode: Hdr },
    SetVrr { enabled: bool },
    SetZones { percent: Vec<f64> },
    SetLine { name: Text, high: bool },
    Measure { duration_ms: Option<u64> },
    GetTrace,
    Attach { program: String },
}

impl Method {
    /// With no `panel`, the call is for the only panel, or for all.
    pub fn call(&self, panel: Option<&str>) -> Call {
        let mut call = self.bare_call().with("panel", &panel);
        match self {
            Self::Watch => call.more = Some(true),
            Self::Attach { .. } => call.upgrade = Some(true),
            _ => {}
        }
        call
    }
}

/// Whether the `level` of `SetBrightness` asks for the plain ambient curve.
pub fn is_auto(level: &str) -> bool {
    level.trim().eq_ignore_ascii_case("auto")
}

/// The reply of most methods. A client that needs only a part of each status gives its own `P`.
#[derive(Serialize, Deserialize)]
pub struct Panels<P = Status> {
    pub panels: Vec<P>,
    /// Of `SetMode`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<Mode>,
}

/// The reply of `Measure`.
#[derive(Serialize, Deserialize)]
pub struct Measured {
    pub measurement: Measurement,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_call_is_sent_as_the_interface_describes_it_and_read_back_the_same() {
        let method = Method::SetLine {
            name: Text::new("3D_EN"),
            high: true,
        };
        let sent = serde_json::to_string(&method.call(Some("left"))).unwrap();
        assert_eq!(
            sent,
            r#"{"method":"io.panelctl.SetLine","parameters":{"high":true,"name":"3D_EN","panel":"left"}}"#
        );
        let mut call = Call::parse(sent.as_bytes()).unwrap();
        assert_eq!(Method::take_from(&mut call, "SetLine"), Ok(method));
    }
}
