//! Reads processor time and memory from Linux's `/proc`. Fields are numbered as in `proc(5)`.

use std::{fs, path::Path};

/// Linux counts processor time in ticks of a hundredth of a second.
const SECONDS_PER_TICK: f64 = 0.01;

// Fields of `/proc/PID/stat`. Each user time is followed by the matching system time.
const FIRST_FIELD_AFTER_NAME: usize = 3;
const USER_TIME_FIELD: usize = 14;
const CHILDREN_USER_TIME_FIELD: usize = 16;

/// Returns the seconds in `user_field` plus those in the field after it.
fn user_and_system_seconds(process: &str, user_field: usize) -> f64 {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    // The name is in parentheses, and may contain spaces.
    let (_, after_name) = stat.rsplit_once(')').unwrap();
    after_name
        .split_whitespace()
        .skip(user_field - FIRST_FIELD_AFTER_NAME)
        .take(2)
        .map(|ticks| ticks.parse::<f64>().unwrap() * SECONDS_PER_TICK)
        .sum()
}

/// Returns the processor time that a running process has used, in seconds.
pub fn processor_seconds(pid: u32) -> f64 {
    user_and_system_seconds(&pid.to_string(), USER_TIME_FIELD)
}

/// Returns the processor time of all children that this process has waited for, in seconds.
pub fn children_processor_seconds() -> f64 {
    user_and_system_seconds("self", CHILDREN_USER_TIME_FIELD)
}

/// Returns the processor time of a process's current threads, in nanoseconds.
///
/// This is finer than [`processor_seconds`], but it decreases when a thread exits.
pub fn thread_nanoseconds(pid: u32) -> f64 {
    let tasks = fs::read_dir(format!("/proc/{pid}/task")).unwrap();
    tasks
        .flatten()
        .filter_map(|task| task_nanoseconds(&task.path()))
        .sum()
}

/// Returns `None` if the thread has exited.
fn task_nanoseconds(task: &Path) -> Option<f64> {
    let schedstat = fs::read_to_string(task.join("schedstat")).ok()?;
    schedstat.split(' ').next()?.parse().ok()
}

/// A measure of a process's resident memory.
#[derive(Clone, Copy)]
pub enum Memory {
    Current,
    Peak,
}

/// Returns the memory of a process in megabytes, or `None` if it has exited.
pub fn megabytes(pid: u32, memory: Memory) -> Option<f64> {
    let label = match memory {
        Memory::Current => "VmRSS:",
        Memory::Peak => "VmHWM:",
    };
    let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    let (_, after_label) = status.split_once(label)?;
    let kibibytes: f64 = after_label.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

/// The whole machine's processor time since it booted.
pub struct MachineTicks {
    working: f64,
    /// The ticks that the host of a virtual machine has withheld.
    stolen: f64,
}

impl MachineTicks {
    /// Reads the current totals.
    pub fn now() -> Self {
        let stat = fs::read_to_string("/proc/stat").unwrap();
        let ticks: Vec<f64> = stat
            .split_whitespace()
            .skip(1)
            .take(8)
            .map(|ticks| ticks.parse().unwrap())
            .collect();
        let [user, nice, system, .., stolen]: [f64; 8] = ticks.try_into().unwrap();
        Self {
            working: user + nice + system,
            stolen,
        }
    }

    /// Returns the percentage of the wanted processor time that was withheld since `earlier`.
    pub fn stolen_percent_since(&self, earlier: &Self) -> f64 {
        let working = self.working - earlier.working;
        let stolen = self.stolen - earlier.stolen;
        100.0 * stolen / (working + stolen)
    }
}
