package Kit "A small library of thermal parts and signal blocks"
  type Temperature = Real(unit = "K", min = 0);
  type Power = Real(unit = "W");

  connector Port
    Temperature T;
    flow Power Q;
  end Port;

  connector In = input Real;
  connector Out = output Real;

  expandable connector Bus
  end Bus;

  model Surroundings
    parameter Temperature T = 300;
  end Surroundings;

  record Material
    parameter Real density = 1, specificHeat = 1;
    final parameter Real perVolume = density*specificHeat;
  end Material;

  model Body "Stores heat"
    parameter Material material;
    parameter Real volume = 1;
    Temperature T(start = 300, fixed = true) "Temperature of the body";
    Port port;
  equation
    port.T = T;
    material.perVolume*volume*der(T) = port.Q;
  end Body;

  model Wall "Conducts heat to `b`, or to the surroundings if nothing is connected there"
    parameter Real G = 1;
    outer Surroundings surroundings;
    Port a, b;
  equation
    if cardinality(b) == 0 then
      a.Q = G*(a.T - surroundings.T);
      b.T = surroundings.T;
    else
      a.Q = G*(a.T - b.T);
      a.Q + b.Q = 0;
    end if;
  end Wall;

  model Heater "Gives a fixed power, or the one that a signal asks for"
    parameter Boolean hasInput = false;
    parameter Power P = 1;
    In u if hasInput;
    Port port;
  protected
    In power;
  equation
    connect(u, power);
    if not hasInput then
      power = P;
    end if;
    port.Q = -power;
  end Heater;

  model Thermometer
    Port port;
    Out y = port.T;
  equation
    port.Q = 0;
  end Thermometer;

  block Proportional
    parameter Real k = 1, target = 0;
    In u;
    Out y;
  algorithm
    y := target - u;
    y := k*y;
  end Proportional;
end Kit;
