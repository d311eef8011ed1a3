//! The Varlink wire format: JSON objects, each ended by a NUL byte.

use panelctl_core::failure::{Failure, Kind};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Map, Value, json};

/// The longest request, in bytes. The JSON parser also stops at a nesting of 128.
pub const REQUEST_LIMIT: usize = 16 * 1024;
const FAILURES: [(Kind, &str); 3] = [
    (Kind::Refused, "io.panelctl.Refused"),
    (Kind::BadInput, "io.panelctl.InvalidRequest"),
    (Kind::Device, "io.panelctl.DeviceFailed"),
];

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Call {
    pub method: String,
    parameters: Option<Map<String, Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub oneway: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub more: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upgrade: Option<bool>,
}

impl Call {
    pub fn new(method: String) -> Self {
        Self {
            method,
            ..Self::default()
        }
    }

    pub fn with(mut self, name: &str, value: &impl Serialize) -> Self {
        self.parameters
            .get_or_insert_default()
            .insert(name.into(), json!(value));
        self
    }

    pub fn parse(message: &[u8]) -> Result<Self, Error> {
        serde_json::from_slice(message)
            .map_err(|error| Failure::bad_input(format!("this is no Varlink call: {error}")).into())
    }

    /// Takes a parameter out of the call. One that may be left out is read as an `Option`.
    pub fn take<T: DeserializeOwned>(&mut self, name: &str) -> Result<T, Error> {
        let value = self
            .parameters
            .as_mut()
            .and_then(|parameters| parameters.remove(name));
        T::deserialize(value.unwrap_or_default()).map_err(|_| Error::invalid_parameter(name))
    }

    /// Refuses any parameter that was not taken, since a misspelt one would be ignored otherwise.
    pub fn finish(&self) -> Result<(), Error> {
        self.parameters
            .iter()
            .flatten()
            .next()
            .map_or(Ok(()), |(name, _)| Err(Error::invalid_parameter(name)))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Error {
    pub error: String,
    #[serde(default)]
    pub parameters: Value,
}

impl Error {
    pub fn standard(name: &str, parameters: Value) -> Self {
        Self {
            error: format!("org.varlink.service.{name}"),
            parameters,
        }
    }

    pub fn method_not_found(method: &str) -> Self {
        Self::standard("MethodNotFound", json!({ "method": method }))
    }

    pub fn invalid_parameter(name: &str) -> Self {
        Self::standard("InvalidParameter", json!({ "parameter": name }))
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let name = FAILURES
            .iter()
            .find(|(kind, _)| *kind == failure.kind)
            .map_or("", |(_, name)| name);
        Self {
            error: name.into(),
            parameters: json!({ "message": failure.message, "hint": failure.hint }),
        }
    }
}

impl From<Error> for Failure {
    fn from(Error { error, parameters }: Error) -> Self {
        let text = |name: &str| parameters[name].as_str().map(str::to_owned);
        match FAILURES.iter().find(|(_, name)| *name == error) {
            Some((kind, _)) => Self {
                kind: *kind,
                message: text("message").unwrap_or(error),
                hint: text("hint"),
            },
            None if error.ends_with(".PermissionDenied") => {
                Self::refused("only root and the `video` group may change a panel")
                    .hint("sudo, or join that group")
            }
            None => Self::device(format!("paneld answers {error} {parameters}"))
                .hint("use a panelctl of paneld's version"),
        }
    }
}

pub fn encode(message: &impl Serialize) -> Vec<u8> {
    let mut bytes = serde_json::to_vec(message).unwrap_or_default();
    bytes.push(0);
    bytes
}

#[derive(Serialize, Deserialize)]
struct Reply<T> {
    #[serde(skip_serializing)]
    error: Option<serde::de::IgnoredAny>,
    parameters: T,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    continues: bool,
}

pub fn reply(parameters: &impl Serialize, continues: bool) -> Vec<u8> {
    encode(&Reply {
        error: None,
        parameters,
        continues,
    })
}

/// The outer error says that the message is neither a reply of this type nor an [`Error`].
pub fn parse_reply<T: DeserializeOwned>(message: &[u8]) -> serde_json::Result<Result<T, Error>> {
    let reply = serde_json::from_slice::<Reply<T>>(message);
    match reply {
        Ok(Reply {
            error: None,
            parameters,
            ..
        }) => Ok(Ok(parameters)),
        _ => match serde_json::from_slice(message) {
            Ok(error) => Ok(Err(error)),
            Err(unreadable) => Err(reply.err().unwrap_or(unreadable)),
        },
    }
}
