within Circuits;
model Charger "A capacitor that charges through a resistor, with a comparator across it"
  input Real on "1 to charge, and 0 to discharge";
  output Boolean full "from above 4 V until below 1 V";
  Source source(u = 5*on);
  Resistor resistor(R = 1000);
  Capacitor capacitor(C = 1e-3);
  Ground ground;
equation
  connect(source.p, resistor.p);
  connect(resistor.n, capacitor.p);
  connect(capacitor.n, source.n);
  connect(source.n, ground.p);
  when capacitor.v > 4 then
    full = true;
  elsewhen capacitor.v < 1 then
    full = false;
  end when;
  annotation(experiment(StopTime = 3));
end Charger;
