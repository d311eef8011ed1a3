//! Sets the kprobes and trace events that show the video and the watched inputs.

use super::display::Display;
use super::sources::attribute;
use super::tracker::{Input, PWM_PROBE, Watched};
use super::video::{COMMIT_PROBES, CRTC_PROBES, PANEL_PROBES, RETURN};
use panelctl_core::failure::Result;
use panelctl_core::text::join;
use panelctl_hw::tracefs::Instance;

/// The probes read only the first fields of structures, which have stayed in place since Linux 5.12.
pub fn probe_video(instance: &Instance, display: &Display) -> Result<()> {
    let (probes, fields) = match display.panel {
        // panel->dev->kobj.name
        Some(_) => (&PANEL_PROBES[..], "panel=+0(+0(+0(ARG))):string".into()),
        // crtc->name, and crtc->dev->dev->kobj.name
        None => {
            let name = 4 * instance.pointer_size();
            let fields = format!("crtc=+0(+{name}(ARG)):string card=+0(+0(+8(+0(ARG)))):string");
            (&CRTC_PROBES[..], fields)
        }
    };
    for (probes, fields) in [(probes, &*fields), (&COMMIT_PROBES, "")] {
        for probe in probes {
            instance.probe_entry(probe.function, probe.function, fields)?;
            if probe.exit.is_some() {
                instance.probe_return(&format!("{}{RETURN}", probe.function), probe.function)?;
            }
        }
    }
    Ok(())
}

pub fn trace_inputs(instance: &Instance, watched: &[Watched]) -> Result<()> {
    let mut gpios = Vec::new();
    let mut has_regulator = false;
    let mut has_pwm = false;
    for source in watched.iter().flat_map(|it| &it.sources) {
        match &source.input {
            Input::Gpio { number, .. } => gpios.push(*number),
            Input::Regulator { pin, .. } => {
                has_regulator = true;
                gpios.extend(*pin);
            }
            Input::Pwm(_) => has_pwm = true,
            Input::PanelBacklight | Input::AlwaysOn => {}
        }
    }
    if !gpios.is_empty() {
        // A software PWM or bus on other lines would fill the buffer.
        let filter = join(
            gpios.iter().map(|number| format!("gpio == {number}")),
            " || ",
        );
        for event in ["gpio/gpio_value", "gpio/gpio_direction"] {
            instance.enable(event, Some(&filter), "CONFIG_GPIOLIB")?;
        }
    }
    if has_regulator {
        for event in ["enable", "enable_delay", "disable", "disable_complete"] {
            instance.enable(
                &format!("regulator/regulator_{event}"),
                None,
                "CONFIG_REGULATOR",
            )?;
        }
    }
    if has_pwm {
        instance.enable("pwm/pwm_apply", None, "CONFIG_PWM")?;
        if !instance.has_field("pwm/pwm_apply", "chipid") {
            probe_pwm(instance)?;
        }
    }
    Ok(())
}

/// Older kernels trace a PWM as a hashed pointer, so a probe reads its name from `struct pwm_device`.
fn probe_pwm(instance: &Instance) -> Result<()> {
    let channel = 2 * instance.pointer_size();
    let mut fields = format!("label=+0(+0(ARG)):string channel=+{channel}(ARG):u32");
    let release = attribute("/proc/sys/kernel".as_ref(), "osrelease");
    let version = release
        .split(['.', '-'])
        .map_while(|part| part.parse::<u32>().ok());
    if version.take(2).lt([6, 8]) {
        fields += &format!(" number=+{}(ARG):u32", channel + 4);
    }
    // The function was renamed in Linux 6.8, and in stable releases of older kernels.
    instance
        .probe_entry(PWM_PROBE, "pwm_apply_might_sleep", &fields)
        .or_else(|_| instance.probe_entry(PWM_PROBE, "pwm_apply_state", &fields))
}
