//! Message passing along a chain on a fixed grid: what a practitioner would write instead.
//!
//! This is the careful version. A message costs time in proportion to the number of cells, through a running sum,
//! and cells that a constraint cuts count in part, so the error falls with the square of the cell width.

use super::families::Track;

/// The running integral of a function that is constant on each of the equal cells of [0, 1].
struct Running(Vec<f64>);

impl Running {
    fn up_to(&self, x: f64) -> f64 {
        let cells = self.0.len() - 1;
        let position = x.clamp(0.0, 1.0) * cells as f64;
        let cell = (position as usize).min(cells - 1);
        self.0[cell] + (position - cell as f64) * (self.0[cell + 1] - self.0[cell])
    }
}

/// The logarithm of a chain's Z, given a variable's message at a point from the previous one's running integral.
fn log_z(size: usize, cells: usize, message: impl Fn(usize, f64, &Running) -> f64) -> f64 {
    let width = 1.0 / cells as f64;
    let (mut previous, mut next) = (Running(vec![0.0; cells + 1]), Running(vec![0.0; cells + 1]));
    let (mut log_z, mut mass) = (0.0, 1.0);
    for variable in 0..size {
        let (scale, mut total) = (width / mass, 0.0);
        for (cell, sum) in next.0[1..].iter_mut().enumerate() {
            total += scale * message(variable, (cell as f64 + 0.5) * width, &previous);
            *sum = total;
        }
        (log_z, mass) = (log_z + total.ln(), total);
        std::mem::swap(&mut previous, &mut next);
    }
    log_z
}

/// The logarithm of Z for a track along a path.
pub fn track(track: &Track, cells: usize) -> f64 {
    let half_width = 0.5 / cells as f64;
    log_z(track.steps.len(), cells, |variable, x, previous| {
        let step = &track.steps[variable];
        let blocked = ((x + half_width).min(step.obstacle[1]) - (x - half_width).max(step.obstacle[0])).max(0.0);
        let own = (1.0 - blocked * cells as f64) * (1.0 + step.tilt * x);
        let within = |bound: f64| previous.up_to((x - bound) / step.slope);
        if variable == 0 { own } else { own * (within(step.band[0]) - within(step.band[1])) }
    })
}

/// The logarithm of Z for the gap model along a path, with [-1, 1] mapped to [0, 1].
pub fn gap(size: usize, cells: usize) -> f64 {
    log_z(size, cells, |variable, x, previous| {
        if variable == 0 {
            2.0
        } else {
            2.0 * (previous.up_to(x - 0.5) + previous.up_to(1.0) - previous.up_to(x + 0.5))
        }
    })
}
