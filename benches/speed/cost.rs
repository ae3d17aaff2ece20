//! What a piece of work costs, and the rows that report it.

use std::{fs, io, path::Path, time::Instant};

/// Linux counts processor time in hundredths of a second.
const TICK: f64 = 0.01;

/// In seconds.
#[derive(Clone, Copy)]
pub struct Cost {
    pub wall: f64,
    pub processor: f64,
}

/// The sum of two numbers in `/proc/PID/stat`, the first of which is the `field`th.
fn ticks_of(process: &str, field: usize) -> f64 {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    let after_name = stat.rsplit_once(')').unwrap().1.split_whitespace();
    after_name
        .skip(field - 3)
        .take(2)
        .map(|ticks| ticks.parse::<f64>().unwrap() * TICK)
        .sum()
}

pub fn processor_time(pid: u32) -> f64 {
    ticks_of(&pid.to_string(), 14)
}

impl Cost {
    /// For `work` that runs other processes and waits for them.
    pub fn of_children(work: impl FnOnce()) -> Self {
        let before = ticks_of("self", 16);
        Self {
            wall: seconds(work),
            processor: ticks_of("self", 16) - before,
        }
    }
}

pub fn seconds(work: impl FnOnce()) -> f64 {
    let began = Instant::now();
    work();
    began.elapsed().as_secs_f64()
}

pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[((values.len() - 1) as f64 * share).round() as usize]
}

pub fn median(runs: usize, run: impl FnMut() -> f64) -> f64 {
    quantile(std::iter::repeat_with(run).take(runs), 0.5)
}

/// The median cost of each of `works`. They take turns, so that a busy host slows them alike.
pub fn alternating<const N: usize>(
    runs: usize,
    mut works: [&mut dyn FnMut() -> Cost; N],
) -> [Cost; N] {
    let rounds: Vec<[Cost; N]> = (0..runs)
        .map(|_| works.each_mut().map(|work| work()))
        .collect();
    std::array::from_fn(|work| Cost {
        wall: quantile(rounds.iter().map(|round| round[work].wall), 0.5),
        processor: quantile(rounds.iter().map(|round| round[work].processor), 0.5),
    })
}

/// Brings a file into the page cache, which a virtual machine may empty at any time.
pub fn cached(path: &Path) -> &Path {
    let mut file = io::BufReader::with_capacity(1 << 20, fs::File::open(path).unwrap());
    io::copy(&mut file, &mut io::sink()).unwrap();
    path
}

/// `VmRSS` for the memory that a running process has, or `VmHWM` for the most that it has had, in megabytes.
pub fn memory(pid: u32, measure: &str) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    Some(
        status
            .split(measure)
            .nth(1)?
            .split_whitespace()
            .nth(1)?
            .parse::<f64>()
            .ok()?
            * 1024.0
            / 1e6,
    )
}

pub fn show(seconds: f64) -> String {
    if seconds < 0.2 {
        format!("{:.1} ms", seconds * 1000.0)
    } else {
        format!("{seconds:.2} s")
    }
}

pub fn row(work: &str, figure: &str, beside: &str) {
    println!("| {work} | {figure} | {beside} |");
}

pub fn row_beside(work: &str, own: f64, name: &str, other: f64) {
    row(
        work,
        &show(own),
        &format!("{:.2} × {name} ({})", own / other, show(other)),
    );
}

/// Each figure is the wall time, and then the processor time.
pub fn row_of_costs(work: &str, own: Cost, others: &[(&str, Cost)]) {
    let both = |cost: Cost| format!("{} / {}", show(cost.wall), show(cost.processor));
    let beside = |&(name, other): &(&str, Cost)| {
        format!(
            "{:.2} / {:.2} × {name} ({})",
            own.wall / other.wall,
            own.processor / other.processor,
            both(other)
        )
    };
    row(
        work,
        &both(own),
        &others.iter().map(beside).collect::<Vec<_>>().join("; "),
    );
}
