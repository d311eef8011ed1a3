//! From a Varlink call to what the service has to do.

use crate::panel::{ModeRequest, Request};
use panelctl_core::failure::Failure;
use panelctl_core::moment::millis;
use panelctl_core::text::{Text, closest, join};
use panelctl_core::timing::modeline;
use panelctl_protocol::INTERFACES;
use panelctl_protocol::method::{INTERFACE, Method, is_auto};
use panelctl_protocol::varlink::{Call, Error};
use serde_json::{Value, json};

#[derive(Debug, PartialEq)]
pub enum Action {
    Reply(Value),
    Status,
    Watch,
    Trace,
    /// With the name of the program under `panelctl run`.
    Attach(Text),
    Inhibit,
    Ask(Request),
}

impl Action {
    pub fn changes_something(&self) -> bool {
        !matches!(
            self,
            Self::Reply(_)
                | Self::Status
                | Self::Watch
                | Self::Trace
                | Self::Ask(Request::Measure(_))
        )
    }

    pub fn takes_all_panels(&self) -> bool {
        matches!(
            self,
            Self::Status
                | Self::Watch
                | Self::Inhibit
                | Self::Ask(
                    Request::On | Request::Off | Request::Suspend | Request::Resume | Request::Wake
                )
        )
    }
}

/// The action, and the panel that the call names.
pub fn understand(call: &mut Call) -> Result<(Action, Option<Text>), Error> {
    let method = call.method.clone();
    let not_found =
        |interface: &str| Error::standard("InterfaceNotFound", json!({ "interface": interface }));
    let understood = match method.rsplit_once('.').unwrap_or_default() {
        (INTERFACE, name) => {
            let method = Method::take_from(call, name)?;
            (action(method, call)?, call.take("panel")?)
        }
        ("org.varlink.service", "GetInfo") => {
            let (version, interfaces) =
                (env!("CARGO_PKG_VERSION"), INTERFACES.map(|(name, _)| name));
            let info = json!({ "vendor": "panelctl", "product": "paneld", "version": version, "url": "man:paneld(8)", "interfaces": interfaces });
            (Action::Reply(info), None)
        }
        ("org.varlink.service", "GetInterfaceDescription") => {
            let wanted: String = call.take("interface")?;
            let (_, description) = INTERFACES
                .iter()
                .find(|(name, _)| *name == wanted)
                .ok_or_else(|| not_found(&wanted))?;
            (Action::Reply(json!({ "description": description })), None)
        }
        ("org.varlink.service", _) => return Err(Error::method_not_found(&method)),
        (interface, _) => return Err(not_found(interface)),
    };
    call.finish().map(|()| understood)
}

/// Checks the values of a method's parameters.
fn action(method: Method, call: &Call) -> Result<Action, Error> {
    let request = match method {
        Method::GetStatus => return Ok(Action::Status),
        Method::GetTrace => return Ok(Action::Trace),
        Method::Watch if call.more == Some(true) => return Ok(Action::Watch),
        Method::Watch => return Err(Error::standard("ExpectedMore", json!({}))),
        Method::Attach { program } if call.upgrade == Some(true) => {
            let program: String = program.chars().take(64).collect();
            return Ok(Action::Attach(program.into()));
        }
        Method::Attach { .. } => return Err(Error::invalid_parameter("upgrade")),
        Method::Inhibit => return Ok(Action::Inhibit),
        Method::Wake => Request::Wake,
        Method::On => Request::On,
        Method::Off => Request::Off,
        Method::Suspend => Request::Suspend,
        Method::Resume => Request::Resume,
        Method::SetMode {
            mode,
            modeline,
            dry_run,
        } => Request::SetMode {
            mode: match (mode, modeline) {
                (Some(mode), None) => mode.parse().map_err(Failure::bad_input)?,
                (None, Some(text)) => ModeRequest::Exact(modeline::parse(&text)?),
                _ => return Err(Error::invalid_parameter("mode")),
            },
            is_dry_run: dry_run.unwrap_or(false),
        },
        Method::SetBrightness { level, fade_ms } => {
            let fade = match fade_ms {
                None | Some(..=60_000) => fade_ms.map(millis),
                Some(_) => return Err(Error::invalid_parameter("fade_ms")),
            };
            if is_auto(&level) {
                Request::AutoBrightness { fade }
            } else {
                let level = level.parse().map_err(Failure::bad_input)?;
                Request::SetBrightness { level, fade }
            }
        }
        Method::SetHdr { mode } => Request::SetHdr(mode),
        Method::SetVrr { enabled } => Request::SetVrr(enabled),
        Method::SetZones { percent } => {
            if !percent.iter().all(|it| (0.0..=100.0).contains(it)) {
                return Err(Error::invalid_parameter("percent"));
            }
            Request::SetZones(percent)
        }
        Method::SetLine { name, high } => Request::SetLine {
            name,
            is_high: high,
        },
        Method::Measure { duration_ms } => match duration_ms.unwrap_or(1000) {
            ms @ 100..=10_000 => Request::Measure(millis(ms)),
            _ => return Err(Error::invalid_parameter("duration_ms")),
        },
    };
    Ok(Action::Ask(request))
}

/// The places in `names` of the panels that a request is for.
pub fn choose(
    names: &[&Text],
    wanted: Option<&str>,
    takes_all: bool,
) -> Result<Vec<usize>, Failure> {
    let listed = || format!("--panel {}", join(names, " or --panel "));
    match wanted {
        None if names.is_empty() => {
            Err(Failure::device("the configuration is being reloaded").hint("try again"))
        }
        None if takes_all || names.len() == 1 => Ok((0..names.len()).collect()),
        None => Err(Failure::bad_input("there are several panels").hint(listed())),
        Some(wanted) => names
            .iter()
            .position(|name| name.eq_ignore_ascii_case(wanted.trim()))
            .map(|at| vec![at])
            .ok_or_else(|| {
                let hint = closest(wanted, names.iter().map(|name| &***name))
                    .map_or_else(listed, |name| format!("--panel {name}"));
                Failure::bad_input(format!("there is no panel `{}`", Text::new(wanted))).hint(hint)
            }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn understood(message: &str) -> Result<Action, Error> {
        understand(&mut Call::parse(message.as_bytes())?).map(|(action, _)| action)
    }

    #[test]
    fn every_described_method_is_answered() {
        for (interface, description) in INTERFACES {
            for method in description
                .lines()
                .filter_map(|line| line.strip_prefix("method ")?.split('(').next())
            {
                let outcome = understood(&format!(r#"{{"method": "{interface}.{method}"}}"#));
                assert!(
                    !outcome.is_err_and(|error| error.error.ends_with("NotFound")),
                    "{method}"
                );
            }
        }
    }

    #[test]
    fn a_wrong_or_misspelt_parameter_is_named() {
        for (parameters, name) in [
            (r#""level": 5"#, "level"),
            (r#""level": "5", "fade": 1"#, "fade"),
            (r#""level": "5", "fade_ms": 60001"#, "fade_ms"),
        ] {
            let call = format!(
                r#"{{"method": "io.panelctl.SetBrightness", "parameters": {{{parameters}}}}}"#
            );
            assert_eq!(understood(&call), Err(Error::invalid_parameter(name)));
        }
    }

    #[test]
    fn deep_nesting_is_refused() {
        let call = format!(
            r#"{{"method": "io.panelctl.On", "parameters": {{"a": {}"#,
            "[".repeat(10_000)
        );
        assert!(
            Failure::from(understood(&call).unwrap_err())
                .message
                .contains("recursion limit")
        );
    }
}
