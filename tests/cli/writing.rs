//! What `-o` does.

use super::*;
use std::os::unix::fs::{MetadataExt, chown};

const EXPORT: &str = "panelctl export innolux-m280hkj-l30 --format modeline";

#[test]
fn a_replaced_file_is_open_to_the_same_users() {
    const ACL: &str = "system.posix_acl_access";
    let desk = Desk::new();
    desk.run("echo old >file; chmod 640 file");
    let path = desk.0.path().join("file");
    // Only root can give a file away, and not every file system has ACLs.
    let _ = chown(&path, Some(1234), Some(5678));
    let mut acl = 2u32.to_le_bytes().to_vec();
    // The owner, user 4321, the group, the mask and all others: each one's tag, rights and id.
    for entry in [
        [1, 6, !0, !0],
        [2, 4, 4321, 0],
        [4, 4, !0, !0],
        [16, 4, !0, !0],
        [32, 0, !0, !0],
    ] {
        acl.extend(entry.into_iter().flat_map(u16::to_le_bytes));
    }
    let _ = xattr::set(&path, ACL, &acl);
    let access = || {
        let it = path.metadata().unwrap();
        (it.uid(), it.gid(), it.mode(), xattr::get(&path, ACL).ok())
    };
    let before = access();
    desk.run(&format!("{EXPORT} -o file; grep Modeline file"));
    assert_eq!(access(), before);
}

#[test]
#[ignore = "needs root or sudo: tests/run"]
fn another_user_s_file_is_written_in_place_or_else_taken_over_with_a_warning() {
    let desk = Desk::new();
    let program = cargo_bin("panelctl");
    // The build folder may be closed to another user, so that user runs a copy.
    let output = desk.run(&format!(
        "sudo=$([ $(id -u) = 0 ] || echo sudo); chmod 777 .; cp {program:?} .
        seq 1000 >long; echo >short; echo >closed; chmod 666 long short; chmod 644 closed
        for file in long short closed; do
            $sudo setpriv --reuid 4321 --regid 4321 --clear-groups ./{EXPORT} -o $file 2>&1
            {EXPORT} | cmp - $file
        done
        find . -user 4321"
    ));
    assert_eq!(output.matches("is now yours").count(), 1, "{output}");
    assert!(
        output.contains("closed belonged to") && output.ends_with("\n./closed\n"),
        "{output}"
    );
}

#[test]
fn a_link_is_followed_to_a_file_that_is_not_there_yet() {
    let desk = Desk::new();
    desk.run(&format!(
        "mkdir a b; ln -s a/second first; ln -s ../b/target a/second
        {EXPORT} -o first; test -L first; test -L a/second; grep Modeline b/target
        {EXPORT} -o /dev/stdout | grep Modeline"
    ));
    for target in ["link", "missing/target"] {
        desk.fails(
            2,
            &format!("ln -sfn {target} link; {EXPORT} -o link"),
            &["cannot write link"],
        );
        desk.run("test -L link");
    }
}

#[test]
fn json_goes_to_standard_output_beside_any_file() {
    let desk = Desk::new();
    stand_in::start(&desk);
    desk.write("capture.vcd", include_str!("audit/early-light.vcd"));
    let json = |arguments: String| {
        let output = desk
            .command(&format!("panelctl --json {arguments}"))
            .output()
            .unwrap();
        assert!(
            serde_json::from_slice::<Value>(&output.stdout).is_ok(),
            "{arguments}"
        );
    };
    let audit = format!("audit --profile {HKJ} --file capture.vcd");
    let views = ["demo", "trace --socket lit", &audit];
    let others = [
        "doctor",
        "export auo-b116xw03 --format dts",
        "profile new --link rgb",
        "profile import --modeline '40 800 840 968 1056 600 601 605 628'",
    ];
    for command in views.iter().chain(&others) {
        json(format!("{command} -o -"));
        json(format!("{command} -o file"));
        desk.run("test -s file; rm file");
    }
    for command in views {
        json(format!("{command} -o file.svg"));
        assert!(desk.read("file.svg").starts_with(b"<svg"), "{command}");
    }
}
