use super::*;
use Output::{Light, PanelSupply, Pwm, Video};
use Switch::{Off, On};

fn need(from: Switch, to: Switch, min_ms: f64, max_ms: Option<f64>) -> Need {
    Need {
        from,
        to,
        min_ms,
        max_ms,
    }
}

fn drivers(order: Option<Order>, panel: PanelDriver) -> Drivers {
    Drivers {
        order,
        panel,
        backlight: BacklightDriver::PwmWithEnable,
    }
}

/// What holds one interval of a panel with a single supply.
fn cure(drivers: Drivers, need: Need) -> Hold {
    let chains = Chains {
        panel: 1,
        backlight: 0,
    };
    Tuning::new(drivers, chains, &[need]).hold(&need)
}

/// The five intervals of the M280HKJ-L30.
fn five() -> [Need; 5] {
    [
        need(On(PanelSupply(0)), On(Video), 10.0, Some(50.5)),
        need(On(Video), On(Light), 200.0, None),
        need(Off(Light), Off(Video), 100.0, None),
        need(Off(Video), Off(PanelSupply(0)), 0.0, Some(50.0)),
        need(Off(PanelSupply(0)), On(PanelSupply(0)), 1350.0, None),
    ]
}

#[test]
fn the_drivers_decide_what_holds() {
    use Held::{IfPanelFirst, Kernel, Not, WithSetting};
    let panel_first = Some(Order::PanelFirst);
    let video_first = Some(Order::VideoFirst);
    for (drivers, expected) in [
        (
            drivers(panel_first, PanelDriver::Simple),
            [Kernel, Kernel, Kernel, WithSetting, Kernel],
        ),
        (drivers(panel_first, PanelDriver::Lvds), [Kernel; 5]),
        (
            drivers(video_first, PanelDriver::Simple),
            [Not, Kernel, Kernel, WithSetting, Not],
        ),
        (
            drivers(video_first, PanelDriver::Lvds),
            [Not, Kernel, Kernel, Not, Not],
        ),
        (
            drivers(None, PanelDriver::Simple),
            [IfPanelFirst, Kernel, Kernel, WithSetting, IfPanelFirst],
        ),
        (
            Drivers {
                backlight: BacklightDriver::Other,
                ..drivers(panel_first, PanelDriver::Other)
            },
            [Kernel, Not, Not, Not, Kernel],
        ),
    ] {
        let held = five().map(|need| cure(drivers, need).held);
        assert_eq!(held, expected, "{drivers:?}");
    }
}

#[test]
fn a_cure_names_the_property_and_its_value() {
    let drivers = drivers(Some(Order::PanelFirst), PanelDriver::Simple);
    assert_eq!(
        five().map(|need| cure(drivers, need).how),
        [
            "startup-delay-us = <10000> on the regulator",
            "post-pwm-on-delay-ms = <200> on the backlight",
            "pwm-off-delay-ms = <100> on the backlight",
            "power/autosuspend_delay_ms = 0 in the panel's sysfs folder",
            "off-on-delay-us = <1350000> on the regulator",
        ]
    );
}

#[test]
fn a_maximum_between_pwm_and_enable_limits_the_backlight_delay() {
    let needs = [
        need(On(Video), On(Light), 200.0, None),
        need(On(Pwm), On(Light), 10.0, Some(180.0)),
    ];
    let chains = Chains {
        panel: 1,
        backlight: 0,
    };
    let order = Some(Order::PanelFirst);
    let tree = Tuning::new(drivers(order, PanelDriver::Simple), chains, &needs);
    assert_eq!(tree.delays[&Delay::PostPwmOn], 159);
    assert_eq!(
        needs.map(|it| tree.hold(&it).held),
        [Held::Not, Held::Kernel]
    );

    let entry = Tuning::new(drivers(order, PanelDriver::SimpleEntry), chains, &needs);
    assert_eq!(entry.delays[&Delay::PostPwmOn], 10);
    assert_eq!(entry.delays[&Delay::Enable], 190);
    assert_eq!(needs.map(|it| entry.hold(&it).held), [Held::Kernel; 2]);
}
