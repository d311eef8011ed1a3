//! Answers as `paneld` does for a lit panel, which the real one has only with a display.

use super::*;
use serde_json::json;
use std::{
    io::{BufRead, BufReader, Write},
    os::unix::net::{UnixListener, UnixStream},
    path::Path,
    thread,
};

/// Listens on the socket `lit`, and adds each call to the file `calls`.
pub fn start(desk: &Desk) {
    let mut replies: Value = serde_json::from_str(include_str!("stand_in.json")).unwrap();
    replies["trace"] = desk.json(0, "demo");
    let listener = UnixListener::bind(desk.0.path().join("lit")).unwrap();
    let calls = desk.0.path().join("calls");
    thread::spawn(move || {
        for stream in listener.incoming() {
            serve(&stream.unwrap(), &replies, &calls);
        }
    });
}

fn serve(mut stream: &UnixStream, replies: &Value, calls: &Path) {
    let mut numbers = 1..;
    for message in BufReader::new(stream).split(0) {
        let call: Value = serde_json::from_slice(&message.unwrap()).unwrap();
        let method = call["method"].as_str().unwrap();
        let log = fs::File::options().create(true).append(true).open(calls);
        writeln!(log.unwrap(), "{method} {}", call["parameters"]).unwrap();

        let lit = &replies["panel"];
        let parameters = match method.trim_start_matches("io.panelctl.") {
            "Off" | "Suspend" => {
                let mut off = lit.clone();
                for (key, value) in replies["off"].as_object().unwrap() {
                    off[key] = value.clone();
                }
                json!({ "panels": [off] })
            }
            "SetMode" => json!({ "panels": [lit], "mode": lit["mode"] }),
            "Measure" => json!({ "measurement": replies["measurement"] }),
            "GetTrace" => {
                // `cycle` counts only the transitions that it has not seen.
                let mut trace = replies["trace"].clone();
                for transition in trace["transitions"].as_array_mut().unwrap() {
                    transition["number"] = numbers.next().into();
                }
                trace
            }
            _ => json!({ "panels": [lit] }),
        };
        write!(stream, "{}\0", json!({ "parameters": parameters })).unwrap();
        // `watch` ends only when the daemon does.
        if call["more"] == true {
            return;
        }
    }
}
