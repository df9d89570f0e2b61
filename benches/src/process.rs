//! Running another program.

use std::fs::{self, File};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::measure::Miss;
use crate::scratch;

/// The status with which a program says that what it needs is not installed.
const NOT_INSTALLED: i32 = 77;

/// Runs a command to its end, or kills it at the `limit`, and returns what it printed.
pub(crate) fn finish(mut command: Command, limit: Duration) -> Result<String, Miss> {
    let program = command.get_program().display().to_string();
    let [output, errors] =
        ["out", "err"].map(|it| scratch().join(format!("{}.{it}", std::process::id())));
    let create = |path| File::create(path).expect("the target folder can be written");
    command.stdin(Stdio::null()).stdout(create(&output)).stderr(create(&errors));
    let (began, child) = (Instant::now(), command.spawn());
    let mut child = child.map_err(|_| Miss::Absent(format!("{program} is not installed")))?;
    let status = loop {
        match child.try_wait().expect("a child can be waited for") {
            Some(status) => break Some(status),
            None if began.elapsed() > limit => {
                _ = child.kill().and_then(|()| child.wait());
                break None;
            }
            None => std::thread::sleep(Duration::from_millis(2)),
        }
    };
    let [output, errors] = [output, errors].map(|path| {
        let bytes = fs::read(&path).unwrap_or_default();
        _ = fs::remove_file(path);
        String::from_utf8_lossy(&bytes).into_owned()
    });
    let status = status.ok_or(Miss::Slow(limit))?;
    let complaint = if errors.trim().is_empty() { status.to_string() } else { errors };
    match status.code() {
        Some(0) => Ok(output),
        Some(NOT_INSTALLED) => Err(Miss::Absent(last_line(&complaint).into())),
        _ => Err(Miss::Failed(complaint)),
    }
}

pub(crate) fn last_line(text: &str) -> &str {
    text.lines().last().unwrap_or_default()
}
