// The model of `delayed.ckpt`, which was saved with `--checkpoint-at 3` and then treated as
// `format1.toml` describes.
model delayed
  Real y(start = 1);
equation
  der(y) = -delay(y, 1.3);
  annotation(experiment(StopTime = 6));
end delayed;
