// Schäfer and Turek's channel, (0, 2.2) x (0, 0.41), with a cylinder of diameter 0.1 at (0.2, 0.2).
// A few large curved quadrilaterals, for a velocity of high degree.
// gmsh -2 cylinder.geo -o cylinder.msh

DefineConstant[
  around = 2,     // cells along a quarter of the cylinder
  behind = 4,     // along its rear quarter, and so across the shear layers that set the lift
  outward = 2,    // cells from the cylinder to the square about it
  spreading = 2,  // the ratio of their widths
  wake = 9,       // cells behind that square
  stretching = 1.25,
  half = 0.1      // of the square's side
];

// Points 1 to 16 are a lattice of 4 x 4. Its middle block is the square about the cylinder.
x[] = {0, 0.2 - half, 0.2 + half, 2.2};
y[] = {0, 0.2 - half, 0.2 + half, 0.41};
For j In {0:3}
  For i In {0:3}
    Point(1 + i + 4 * j) = {x[i], y[j], 0};
  EndFor
EndFor
For j In {0:3}
  For i In {0:2}
    Line(101 + i + 4 * j) = {1 + i + 4 * j, 2 + i + 4 * j};  // along x, from point 1 + i + 4 j
    Line(201 + j + 4 * i) = {1 + j + 4 * i, 5 + j + 4 * i};  // along y, from point 1 + j + 4 i
  EndFor
EndFor
For j In {0:2}
  For i In {0:2}
    If (i != 1 || j != 1)
      p = 1 + i + 4 * j;
      Curve Loop(p) = {100 + p, 201 + p, -(104 + p), -(200 + p)};
      Plane Surface(p) = {p};
    EndIf
  EndFor
EndFor

// Four blocks join the cylinder to the square.
corners[] = {6, 7, 11, 10};
sides[] = {106, 207, -110, -206};
Point(20) = {0.2, 0.2, 0};
For k In {0:3}
  angle = (2 * k - 3) * Pi / 4;
  Point(21 + k) = {0.2 + 0.05 * Cos(angle), 0.2 + 0.05 * Sin(angle), 0};
  Line(21 + k) = {21 + k, corners[k]};
EndFor
For k In {0:3}
  next = 21 + (k + 1) % 4;
  Circle(31 + k) = {21 + k, 20, next};
  Curve Loop(21 + k) = {21 + k, sides[k], -next, -(31 + k)};
  Plane Surface(21 + k) = {21 + k};
EndFor

Transfinite Curve{:} = 2;
Transfinite Curve{31, 33, 34, 102:114:4, 205, 206} = around + 1;
Transfinite Curve{32, 207, 208} = behind + 1;
Transfinite Curve{21:24} = outward + 1 Using Progression spreading;
Transfinite Curve{103:115:4} = wake + 1 Using Progression stretching;
Transfinite Surface{:};
Recombine Surface{:};
Mesh.ElementOrder = 4;

Physical Curve("inlet", 1) = {201, 205, 209};
Physical Curve("outlet", 2) = {204, 208, 212};
Physical Curve("walls", 3) = {101:103, 113:115};
Physical Curve("cylinder", 4) = {31:34};
Physical Surface("fluid", 5) = Surface{:};
