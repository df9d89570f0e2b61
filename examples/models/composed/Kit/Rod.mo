within Kit;
model Rod "Bodies in a row, with a heater at one end, for long enough to settle"
  parameter Integer n = 4;
  inner Surroundings surroundings;
  Body body[n](each volume = 0.01);
  Wall wall[n](G = 1:n);
  Heater heater(P = 12);
equation
  connect(heater.port, body[1].port);
  connect(body.port, wall.a);
  connect(wall[1:n - 1].b, body[2:n].port);
  annotation(experiment(StopTime = 5));
end Rod;
