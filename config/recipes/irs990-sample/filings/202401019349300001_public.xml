<?xml version="1.0" encoding="utf-8"?>
<Return xmlns="http://www.irs.gov/efile" returnVersion="2022v5.0">
  <ReturnHeader>
    <TaxPeriodEndDt>2023-06-30</TaxPeriodEndDt>
    <ReturnTypeCd>990</ReturnTypeCd>
    <Filer>
      <EIN>000000001</EIN>
      <BusinessName><BusinessNameLine1Txt>Sample Café &amp; Library Trust</BusinessNameLine1Txt></BusinessName>
    </Filer>
  </ReturnHeader>
  <ReturnData>
    <IRS990>
      <Organization501cInd organization501cTypeTxt="4">X</Organization501cInd>
      <Form990PartVIISectionAGrp>
        <PersonNm>Officer A</PersonNm>
        <TitleTxt>Chair</TitleTxt>
        <AverageHoursPerWeekRt>2.50</AverageHoursPerWeekRt>
      </Form990PartVIISectionAGrp>
      <Form990PartVIISectionAGrp>
        <PersonNm>Officer B</PersonNm>
        <TitleTxt>Director</TitleTxt>
        <AverageHoursPerWeekRt>40.00</AverageHoursPerWeekRt>
        <ReportableCompFromOrgAmt>71000</ReportableCompFromOrgAmt>
      </Form990PartVIISectionAGrp>
    </IRS990>
  </ReturnData>
</Return>
