package Circuits "A small library of electrical components"
  import Modelica.Units.SI;

  connector Pin
    SI.Voltage v "potential";
    flow SI.Current i "current into the component";
  end Pin;

  partial model TwoPin
    Pin p, n;
    SI.Voltage v "drop from p to n";
    SI.Current i "current from p to n";
  equation
    v = p.v - n.v;
    i = p.i;
    p.i + n.i = 0;
  end TwoPin;

  model Ground
    Pin p;
  equation
    p.v = 0;
  end Ground;

  model Resistor
    extends TwoPin;
    parameter SI.Resistance R = 1;
  equation
    v = R*i;
  end Resistor;

  model Capacitor
    extends TwoPin(v(fixed = true));
    parameter SI.Capacitance C = 1;
  equation
    C*der(v) = i;
  end Capacitor;

  model Source "A voltage that a signal gives"
    extends TwoPin;
    input SI.Voltage u;
  equation
    v = u;
  end Source;

  annotation(version = "1.0.0");
end Circuits;
