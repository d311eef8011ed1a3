//! The messages on `paneld`'s socket, as types that both ends use.
//!
//! This is a part of panelctl and no public interface: any release may change it.
//! The messages themselves are public, and `io.panelctl.varlink` describes them.

pub mod attach;
pub mod method;
pub mod status;
pub mod varlink;

/// The name and the description of each interface that `paneld` serves.
pub const INTERFACES: [(&str, &str); 2] = [
    (method::INTERFACE, include_str!("io.panelctl.varlink")),
    (
        "org.varlink.service",
        include_str!("org.varlink.service.varlink"),
    ),
];
