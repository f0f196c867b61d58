<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="erk_model" id="erk" name="ERK cascade with negative feedback" substanceUnits="nmol" timeUnits="second" volumeUnits="litre" extentUnits="nmol">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>The three-tier MAP kinase cascade of Kholodenko (2000), Negative feedback and ultrasensitivity can bring about oscillations in the mitogen-activated protein kinase cascades, European Journal of Biochemistry 267, 1583-1588, doi:10.1046/j.1432-1327.2000.01197.x. The tiers MKKK, MKK and MAPK are called Raf, MEK and ERK here.</p>
        <p>Doubly phosphorylated ERK inhibits the activation of Raf, which makes it oscillate. Time is in seconds and concentrations are in nM. The volume is nominal.</p>
      </body>
    </notes>
    <annotation>
      <rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:dcterms="http://purl.org/dc/terms/" xmlns:vCard="http://www.w3.org/2001/vcard-rdf/3.0#" xmlns:vCard4="http://www.w3.org/2006/vcard/ns#" xmlns:bqbiol="http://biomodels.net/biology-qualifiers/" xmlns:bqmodel="http://biomodels.net/model-qualifiers/">
        <rdf:Description rdf:about="#erk_model">
          <bqmodel:isDescribedBy>
            <rdf:Bag>
              <rdf:li rdf:resource="https://identifiers.org/doi:10.1046/j.1432-1327.2000.01197.x"/>
            </rdf:Bag>
          </bqmodel:isDescribedBy>
        </rdf:Description>
      </rdf:RDF>
    </annotation>
    <listOfUnitDefinitions>
      <unitDefinition id="nmol">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-9" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="nM">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-9" multiplier="1"/>
          <unit kind="litre" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="per_s">
        <listOfUnits>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="nM_per_s">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-9" multiplier="1"/>
          <unit kind="litre" exponent="-1" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" units="litre" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="Raf" name="MAP kinase kinase kinase, inactive" compartment="cell" initialConcentration="90" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="pRaf" name="MAP kinase kinase kinase, active" compartment="cell" initialConcentration="10" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="MEK" name="MEK" compartment="cell" initialConcentration="280" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="pMEK" name="MEK, singly phosphorylated" compartment="cell" initialConcentration="10" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="ppMEK" name="MEK, doubly phosphorylated" compartment="cell" initialConcentration="10" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="ERK" name="ERK" compartment="cell" initialConcentration="280" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="pERK" name="ERK, singly phosphorylated" compartment="cell" initialConcentration="10" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="ppERK" name="ERK, doubly phosphorylated" compartment="cell" initialConcentration="10" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="V1" name="Raf activation, maximal rate" value="2.5" units="nM_per_s" constant="true"/>
      <parameter id="K1" name="Raf activation, Michaelis constant" value="10" units="nM" constant="true"/>
      <parameter id="V2" name="Raf inactivation, maximal rate" value="0.25" units="nM_per_s" constant="true"/>
      <parameter id="K2" name="Raf inactivation, Michaelis constant" value="8" units="nM" constant="true"/>
      <parameter id="k3" name="MEK phosphorylation, catalytic constant" value="0.025" units="per_s" constant="true"/>
      <parameter id="K3" name="MEK phosphorylation, Michaelis constant" value="15" units="nM" constant="true"/>
      <parameter id="k4" name="pMEK phosphorylation, catalytic constant" value="0.025" units="per_s" constant="true"/>
      <parameter id="K4" name="pMEK phosphorylation, Michaelis constant" value="15" units="nM" constant="true"/>
      <parameter id="V5" name="ppMEK dephosphorylation, maximal rate" value="0.75" units="nM_per_s" constant="true"/>
      <parameter id="K5" name="ppMEK dephosphorylation, Michaelis constant" value="15" units="nM" constant="true"/>
      <parameter id="V6" name="pMEK dephosphorylation, maximal rate" value="0.75" units="nM_per_s" constant="true"/>
      <parameter id="K6" name="pMEK dephosphorylation, Michaelis constant" value="15" units="nM" constant="true"/>
      <parameter id="k7" name="ERK phosphorylation, catalytic constant" value="0.025" units="per_s" constant="true"/>
      <parameter id="K7" name="ERK phosphorylation, Michaelis constant" value="15" units="nM" constant="true"/>
      <parameter id="k8" name="pERK phosphorylation, catalytic constant" value="0.025" units="per_s" constant="true"/>
      <parameter id="K8" name="pERK phosphorylation, Michaelis constant" value="15" units="nM" constant="true"/>
      <parameter id="V9" name="ppERK dephosphorylation, maximal rate" value="0.5" units="nM_per_s" constant="true"/>
      <parameter id="K9" name="ppERK dephosphorylation, Michaelis constant" value="15" units="nM" constant="true"/>
      <parameter id="V10" name="pERK dephosphorylation, maximal rate" value="0.5" units="nM_per_s" constant="true"/>
      <parameter id="K10" name="pERK dephosphorylation, Michaelis constant" value="15" units="nM" constant="true"/>
      <parameter id="Ki" name="ppERK level at half-maximal feedback" value="9" units="nM" constant="true"/>
      <parameter id="n" name="Hill coefficient of the feedback" value="1" units="dimensionless" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="Raf_activation" name="Raf activation" reversible="false">
        <listOfReactants>
          <speciesReference species="Raf" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pRaf" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="ppERK"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <apply>
                  <times/>
                  <ci> V1 </ci>
                  <ci> Raf </ci>
                </apply>
                <apply>
                  <times/>
                  <apply>
                    <plus/>
                    <cn> 1 </cn>
                    <apply>
                      <power/>
                      <apply>
                        <divide/>
                        <ci> ppERK </ci>
                        <ci> Ki </ci>
                      </apply>
                      <ci> n </ci>
                    </apply>
                  </apply>
                  <apply>
                    <plus/>
                    <ci> K1 </ci>
                    <ci> Raf </ci>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="Raf_inactivation" name="Raf inactivation" reversible="false">
        <listOfReactants>
          <speciesReference species="pRaf" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Raf" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <apply>
                  <times/>
                  <ci> V2 </ci>
                  <ci> pRaf </ci>
                </apply>
                <apply>
                  <plus/>
                  <ci> K2 </ci>
                  <ci> pRaf </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="MEK_phosphorylation" name="MEK phosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="MEK" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pMEK" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="pRaf"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <apply>
                  <times/>
                  <ci> k3 </ci>
                  <ci> pRaf </ci>
                  <ci> MEK </ci>
                </apply>
                <apply>
                  <plus/>
                  <ci> K3 </ci>
                  <ci> MEK </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pMEK_phosphorylation" name="pMEK phosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="pMEK" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="ppMEK" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="pRaf"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <apply>
                  <times/>
                  <ci> k4 </ci>
                  <ci> pRaf </ci>
                  <ci> pMEK </ci>
                </apply>
                <apply>
                  <plus/>
                  <ci> K4 </ci>
                  <ci> pMEK </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="ppMEK_dephosphorylation" name="ppMEK dephosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="ppMEK" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pMEK" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <apply>
                  <times/>
                  <ci> V5 </ci>
                  <ci> ppMEK </ci>
                </apply>
                <apply>
                  <plus/>
                  <ci> K5 </ci>
                  <ci> ppMEK </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pMEK_dephosphorylation" name="pMEK dephosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="pMEK" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="MEK" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <apply>
                  <times/>
                  <ci> V6 </ci>
                  <ci> pMEK </ci>
                </apply>
                <apply>
                  <plus/>
                  <ci> K6 </ci>
                  <ci> pMEK </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="ERK_phosphorylation" name="ERK phosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="ERK" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pERK" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="ppMEK"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <apply>
                  <times/>
                  <ci> k7 </ci>
                  <ci> ppMEK </ci>
                  <ci> ERK </ci>
                </apply>
                <apply>
                  <plus/>
                  <ci> K7 </ci>
                  <ci> ERK </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pERK_phosphorylation" name="pERK phosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="pERK" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="ppERK" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="ppMEK"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <apply>
                  <times/>
                  <ci> k8 </ci>
                  <ci> ppMEK </ci>
                  <ci> pERK </ci>
                </apply>
                <apply>
                  <plus/>
                  <ci> K8 </ci>
                  <ci> pERK </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="ppERK_dephosphorylation" name="ppERK dephosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="ppERK" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pERK" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <apply>
                  <times/>
                  <ci> V9 </ci>
                  <ci> ppERK </ci>
                </apply>
                <apply>
                  <plus/>
                  <ci> K9 </ci>
                  <ci> ppERK </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pERK_dephosphorylation" name="pERK dephosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="pERK" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="ERK" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <divide/>
                <apply>
                  <times/>
                  <ci> V10 </ci>
                  <ci> pERK </ci>
                </apply>
                <apply>
                  <plus/>
                  <ci> K10 </ci>
                  <ci> pERK </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
