//! What a function is given.

/// 0, or what a [`Return`](crate::Instruction::Return) gave.
pub type Status = u32;

/// The functions that code can [call](crate::Operation::Call).
pub trait Host {
    /// Runs the function with this number. It is lent the call's memory, and may run more code.
    fn call(&mut self, function: u32, index: i64, value: f64, memory: &mut [f64]) -> f64;
}

/// The arguments of a function.
#[allow(missing_docs, reason = "each is what the operation or buffer of its name stands for")]
pub struct Call<'a> {
    pub time: f64,
    pub step: f64,
    pub memory: &'a mut [f64],
    pub input: &'a [f64],
    pub output: &'a mut [f64],
    pub cases: &'a [u32],
    /// Without one, every call of the host gives NaN.
    pub host: Option<&'a mut dyn Host>,
}

impl<'a> Call<'a> {
    /// A call with nothing but a time and a memory.
    #[inline]
    pub fn new(time: f64, memory: &'a mut [f64]) -> Self {
        Self { time, step: 0.0, memory, input: &[], output: &mut [], cases: &[], host: None }
    }

    /// The same with a step.
    #[inline]
    pub fn step(self, step: f64) -> Self {
        Self { step, ..self }
    }

    /// The same with an input.
    #[inline]
    pub fn input(self, input: &'a [f64]) -> Self {
        Self { input, ..self }
    }

    /// The same with an output.
    #[inline]
    pub fn output(self, output: &'a mut [f64]) -> Self {
        Self { output, ..self }
    }

    /// The same with cases.
    #[inline]
    pub fn cases(self, cases: &'a [u32]) -> Self {
        Self { cases, ..self }
    }

    /// The same with a host.
    #[inline]
    pub fn host(self, host: &'a mut dyn Host) -> Self {
        Self { host: Some(host), ..self }
    }
}

impl std::fmt::Debug for Call<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Call").field("time", &self.time).finish_non_exhaustive()
    }
}
