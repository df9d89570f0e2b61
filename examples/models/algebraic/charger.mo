model Charger "A capacitor charges through a resistor and a diode"
  parameter Real R = 100, C = 1e-3, Is = 1e-9, Vt = 0.025;
  Real u(start = 0), i, ud(start = 0.3);
equation
  5 = R*i + ud + u;
  i = Is*(exp(ud/Vt) - 1);
  C*der(u) = i;
end Charger;
